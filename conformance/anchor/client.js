// Usage: node client.js RPC_URL < request. Builds the four instructions and reads every account with Anchor's client.
import { json } from "node:stream/consumers";
import { Program } from "@coral-xyz/anchor";
import { Connection, PublicKey } from "@solana/web3.js";
import BN from "bn.js";
import { idl } from "./idl.js";

/**
 * @typedef {object} Request
 * @property {string} admin
 * @property {string} drone
 * @property {{serial: string, time: string, lat: number, lng: number}[]} logs
 * @property {{id: string, zoneId: string, ring: {lat: number, lng: number}[]}[]} zones
 */

const request = /** @type {Request} */ (await json(process.stdin));
const [admin, drone] = [request.admin, request.drone].map((key) => new PublicKey(key));
const program = new Program(idl, { connection: new Connection(process.argv[2], "finalized") });
const { methods } = program;

/** @type {(serial: string, time: BN) => PublicKey} */
function logAddress(serial, time) {
  const seeds = [Buffer.from("drone_log"), Buffer.from(serial), drone.toBuffer(), time.toArrayLike(Buffer, "be", 8)];
  return PublicKey.findProgramAddressSync(seeds, program.programId)[0];
}

const builders = [
  methods.setAuthority(admin).accounts({ owner: admin }),
  ...request.zones.flatMap(({ id, zoneId, ring }) => [
    methods.createNoFlyZone(id, new BN(zoneId), ring).accounts({ authority: admin }),
    methods.deleteNoFlyZone(id).accounts({ owner: admin }),
  ]),
  ...request.logs.map(({ serial, time, lat, lng }) =>
    methods.createDroneLog(serial, new BN(time), lat, lng).accounts({ droneLog: logAddress(serial, new BN(time)), owner: drone }),
  ),
];
const instructions = (await Promise.all(builders.map((builder) => builder.instruction()))).map(({ programId, keys, data }) => ({
  programId,
  accounts: keys.map(({ pubkey, isSigner, isWritable }) => ({ publicKey: pubkey, isSigner, isWritable })),
  data: data.toString("base64"),
}));

/** @type {Record<string, object>} */
const accounts = {};
for (const client of Object.values(program.account)) {
  for (const { publicKey, account } of await client.all()) {
    const entries = Object.entries(account).map(([name, value]) => [name, BN.isBN(value) ? value.toString() : value]);
    accounts[publicKey.toBase58()] = Object.fromEntries(entries);
  }
}
console.log(JSON.stringify({ instructions, accounts }));
