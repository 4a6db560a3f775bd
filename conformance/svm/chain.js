// What a cluster has and LiteSVM lacks: slots, a blockhash window and history. Every slot is final at once.
import { randomBytes } from "node:crypto";
import * as kit from "@solana/kit";
import { Account, FailedTransactionMetadata, LiteSvm } from "litesvm/dist/internal.js";
import { transactionError } from "./errors.js";
import { keyBytes, readTransaction, toBase58 } from "./wire.js";

/** @typedef {import("./wire.js").Transaction} Transaction */
/** @typedef {{err: import("./errors.js").TransactionError | null, logs: string[], unitsConsumed: number}} Result */
/** @typedef {Result & {tx: Transaction, slot: number, blockTime: number, fee: number, before: number[], after: number[]}} Landed */

const SLOT_MS = 100;
const BLOCKHASH_BLOCKS = 150;
const V1_FEATURE = "txv1aq4pp281K9um3tnPgkfX8UqtFT6wcVW3hNezGLL";
const FEATURE_PROGRAM = "Feature111111111111111111111111111111111111";
const UPGRADEABLE_LOADER = "BPFLoaderUpgradeab1e11111111111111111111111";
const SYSTEM_PROGRAM = kit.address("11111111111111111111111111111111");
const faucet = await kit.generateKeyPairSigner();

/** @type {(outcome: FailedTransactionMetadata | import("litesvm/dist/internal.js").TransactionMetadata) => Result} */
function resultOf(outcome) {
  const failed = outcome instanceof FailedTransactionMetadata;
  const meta = failed ? outcome.meta() : outcome;
  return { err: failed ? transactionError(outcome) : null, logs: meta.logs(), unitsConsumed: Number(meta.computeUnitsConsumed()) };
}

export class Chain {
  svm = new LiteSvm();
  genesis = toBase58(randomBytes(32));
  /** @type {Map<string, Landed>} By signature, oldest first. */
  history = new Map();
  /** @type {Map<string, number>} The last block at which each blockhash is valid. */
  #blockhashes = new Map();
  #latest = { blockhash: "", lastValidBlockHeight: 0 };
  #skipped = 1;

  /**
   * @param {string} programId
   * @param {Uint8Array} program
   */
  constructor(programId, program) {
    this.svm.setBlockhashCheck(false);
    this.svm.setTransactionHistory(100_000n);
    this.svm.addProgram(keyBytes(programId), program);
    this.svm.setAccount(keyBytes(faucet.address), new Account(10n ** 15n, new Uint8Array(), keyBytes(SYSTEM_PROGRAM), false, 0n));
  }

  /** Shows the v1 feature as active only if a v1 transaction executes. @returns {Promise<void>} */
  async probeV1() {
    this.showV1(this.simulate(await this.faucetTransfer(faucet.address, 1, 1), { verify: true }).err === null);
  }

  /** @param {boolean} active @returns {boolean} */
  showV1(active) {
    const activatedAtZero = Uint8Array.of(1, 0, 0, 0, 0, 0, 0, 0, 0);
    const lamports = active ? this.svm.minimumBalanceForRentExemption(9n) : 0n;
    this.svm.setAccount(keyBytes(V1_FEATURE), new Account(lamports, activatedAtZero, keyBytes(FEATURE_PROGRAM), false, 0n));
    return active;
  }

  /** Every slot has a block, so this is also the block height. @returns {number} */
  get slot() {
    return Math.floor(performance.now() / SLOT_MS) + this.#skipped;
  }

  /** @param {number} slots @returns {number} */
  advance(slots) {
    this.#skipped += slots;
    return this.slot;
  }

  /** @returns {{blockhash: string, lastValidBlockHeight: number}} */
  latestBlockhash() {
    const lastValidBlockHeight = this.slot + BLOCKHASH_BLOCKS;
    if (lastValidBlockHeight !== this.#latest.lastValidBlockHeight) {
      this.#latest = { blockhash: toBase58(randomBytes(32)), lastValidBlockHeight };
      this.#blockhashes.set(this.#latest.blockhash, lastValidBlockHeight);
    }
    return this.#latest;
  }

  /** @param {Transaction} tx @returns {boolean} */
  #expired(tx) {
    return this.slot >= (this.#blockhashes.get(tx.message.lifetimeToken) ?? 0);
  }

  /** @param {string} key @returns {number} */
  balance(key) {
    return Number(this.svm.getBalance(keyBytes(key)) ?? 0);
  }

  /** LiteSVM enforces a limit on this figure but does not report it. @param {string[]} keys @returns {number} */
  loadedBytes(keys) {
    return keys.reduce((sum, key) => {
      const account = this.svm.getAccount(keyBytes(key));
      if (!account) return sum;
      const hasCodeAccount = account.executable() && toBase58(account.owner()) === UPGRADEABLE_LOADER;
      return sum + 64 + account.data().length + (hasCodeAccount ? this.loadedBytes([toBase58(account.data().subarray(4))]) : 0);
    }, 0);
  }

  /** @param {Transaction} tx @param {{verify?: boolean, anyBlockhash?: boolean}} options @returns {Result} */
  simulate(tx, { verify = false, anyBlockhash = false }) {
    if (!anyBlockhash && this.#expired(tx)) return { err: "BlockhashNotFound", logs: [], unitsConsumed: 0 };
    this.svm.setSigverify(verify);
    const outcome = this.svm.simulateVersionedTransaction(tx.raw);
    return resultOf(outcome instanceof FailedTransactionMetadata ? outcome : outcome.meta());
  }

  /** Runs a transaction in a slot of its own. It has landed if it paid a fee. @param {Transaction} tx @returns {void} */
  send(tx) {
    if (this.#expired(tx)) return;
    const before = tx.keys.map((key) => this.balance(key));
    this.svm.setSigverify(true);
    const result = resultOf(this.svm.sendVersionedTransaction(tx.raw));
    const after = tx.keys.map((key) => this.balance(key));
    const fee = before.reduce((sum, lamports, i) => sum + (lamports - after[i]), 0);
    if (fee === 0) return;
    const blockTime = Math.floor(Date.now() / 1000);
    this.history.set(tx.signatures[0], { ...result, tx, slot: this.advance(1), blockTime, fee, before, after });
  }

  /** @param {string} to @param {number} lamports @param {"legacy" | 1} version @returns {Promise<Transaction>} */
  async faucetTransfer(to, lamports, version) {
    const data = Buffer.alloc(12);
    data.writeUInt32LE(2); // System's Transfer
    data.writeBigUInt64LE(BigInt(lamports), 4);
    const accounts = [
      { address: faucet.address, role: kit.AccountRole.WRITABLE_SIGNER },
      { address: kit.address(to), role: kit.AccountRole.WRITABLE },
    ];
    this.advance(1); // a new blockhash, so that equal transfers differ
    const body = {
      feePayer: faucet,
      instructions: [{ programAddress: SYSTEM_PROGRAM, accounts, data }],
      lifetimeConstraint: { blockhash: kit.blockhash(this.latestBlockhash().blockhash), lastValidBlockHeight: 0n },
    };
    const config = { computeUnitLimit: 1000, loadedAccountsDataSizeLimit: 32_768 };
    const message = version === 1 ? { ...body, version, config } : { ...body, version };
    const signed = await kit.signTransactionMessageWithSigners(message);
    return readTransaction(Buffer.from(kit.getTransactionEncoder().encode(signed)));
  }
}
