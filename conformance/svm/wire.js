// Reads transactions with Solana's own codecs.
import { isUtf8 } from "node:buffer";
import { getBase58Codec, getCompiledTransactionMessageDecoder, getTransactionDecoder } from "@solana/kit";
import { CODES, RpcError } from "./errors.js";

const MEMO_PROGRAM = "MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr";
const V1_PREFIX = 0x81;
const base58 = getBase58Codec();

/** @typedef {import("@solana/kit").ReadonlyUint8Array} Bytes */
/** @typedef {{program: number, accounts: number[], data: Buffer}} Instruction */
/** @typedef {ReturnType<ReturnType<typeof getCompiledTransactionMessageDecoder>["decode"]>} Message */
/** @typedef {{raw: Buffer, signatures: string[], keys: string[], message: Message, instructions: Instruction[]}} Transaction */

/** @type {(bytes: Bytes) => string} */
export const toBase58 = (bytes) => base58.decode(bytes);

/** @type {(text: string) => Buffer} */
export const fromBase58 = (text) => Buffer.from(base58.encode(text));

/** @type {(text: string) => Buffer} */
export function keyBytes(text) {
  const bytes = fromBase58(text);
  if (bytes.length !== 32) throw new RpcError(CODES.invalidParams, "Invalid param: WrongSize");
  return bytes;
}

/** @type {(message: Message) => Instruction[]} */
function instructionsOf(message) {
  if (message.version === 1) {
    return message.instructionPayloads.map((payload, i) => ({
      program: message.instructionHeaders[i].programAccountIndex,
      accounts: payload.instructionAccountIndices,
      data: Buffer.from(payload.instructionData),
    }));
  }
  return message.instructions.map((instruction) => ({
    program: instruction.programAddressIndex,
    accounts: instruction.accountIndices ?? [],
    data: Buffer.from(instruction.data ?? []),
  }));
}

/** @type {(raw: Buffer) => Transaction} */
export function readTransaction(raw) {
  const limit = raw[0] === V1_PREFIX ? 4096 : 1232;
  if (raw.length > limit) throw new RpcError(CODES.invalidParams, `transaction too large: ${raw.length} bytes (max: ${limit})`);
  try {
    const { messageBytes, signatures } = getTransactionDecoder().decode(raw);
    const message = getCompiledTransactionMessageDecoder().decode(messageBytes);
    return {
      raw,
      message,
      signatures: Object.values(signatures).map((signature) => toBase58(signature ?? new Uint8Array(64))),
      keys: message.staticAccounts,
      instructions: instructionsOf(message),
    };
  } catch (cause) {
    throw new RpcError(CODES.invalidParams, `failed to deserialize transaction: ${cause}`);
  }
}

/** @type {(tx: Transaction) => string | null} */
export function memoField(tx) {
  const memos = tx.instructions.filter(({ program }) => tx.keys[program] === MEMO_PROGRAM);
  return memos.map(({ data }) => `[${data.length}] ${isUtf8(data) ? data : "(unparseable)"}`).join("; ") || null;
}

/** @type {(tx: Transaction) => object} */
export function transactionJson({ signatures, keys, message, instructions }) {
  return {
    signatures,
    message: {
      accountKeys: keys,
      recentBlockhash: message.lifetimeToken,
      header: {
        numRequiredSignatures: message.header.numSignerAccounts,
        numReadonlySignedAccounts: message.header.numReadonlySignerAccounts,
        numReadonlyUnsignedAccounts: message.header.numReadonlyNonSignerAccounts,
      },
      instructions: instructions.map(({ program, accounts, data }) => ({ programIdIndex: program, accounts, data: toBase58(data) })),
    },
  };
}
