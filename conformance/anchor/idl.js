// SkyChain's interface. Discriminators come from the names by Anchor's rule, not from the agent's constants.
import { createHash } from "node:crypto";

/** @typedef {import("@coral-xyz/anchor").Idl} Idl */
/** @typedef {import("@coral-xyz/anchor/dist/cjs/idl.js").IdlField} Field */
/** @typedef {import("@coral-xyz/anchor/dist/cjs/idl.js").IdlInstructionAccount} Account */
/** @typedef {import("@coral-xyz/anchor/dist/cjs/idl.js").IdlSeed} Seed */

/** @type {(preimage: string) => number[]} */
const discriminator = (preimage) => [...createHash("sha256").update(preimage).digest().subarray(0, 8)];

/** @type {(types: Record<string, Field["type"]>) => Field[]} */
const fields = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));

/** @type {(name: string, accounts: Account[], args: Field[]) => Idl["instructions"][number]} */
const instruction = (name, accounts, args) => ({ name, discriminator: discriminator(`global:${name}`), accounts, args });

/** @type {(text: string) => Seed} */
const label = (text) => ({ kind: "const", value: [...Buffer.from(text)] });

/** @type {(name: string) => Account} */
const payer = (name) => ({ name, writable: true, signer: true });

/** @type {Account} */
const zone = { name: "no_fly_zone", writable: true, pda: { seeds: [label("no_fly_zone"), { kind: "arg", path: "polygon_id" }] } };
const system = { name: "system_program", address: "11111111111111111111111111111111" };
const authorityAddress = { seeds: [label("authority")] };
const polygon = { vec: { defined: { name: "Point" } } };
const log = fields({ drone_serial: "string", time_unix: "u64", lat: "f64", long: "f64" });

const structs = {
  Authority: fields({ authority: "pubkey" }),
  DroneLogs: log,
  NoFlyZone: fields({ zone_id: "u64", polygon_id: "string", owner: "pubkey", polygon }),
  Point: fields({ lat: "f64", lng: "f64" }),
};

/** @type {Idl} */
export const idl = {
  address: "Hy29fH4BaM5PtuoVMPfQMwenb3d1ELBbfXq4YzuFxGDd",
  metadata: { name: "sky_chain", version: "0.1.0", spec: "0.1.0" },
  instructions: [
    // An IDL cannot express the log's big-endian seed.
    instruction("create_drone_log", [{ name: "drone_log", writable: true }, payer("owner"), system], log),
    instruction(
      "create_no_fly_zone",
      [zone, { name: "authority_config", pda: authorityAddress }, payer("authority"), system],
      fields({ polygon_id: "string", zone_id: "u64", polygon }),
    ),
    instruction("delete_no_fly_zone", [zone, { name: "owner", signer: true }], fields({ polygon_id: "string" })),
    instruction(
      "set_authority",
      [{ name: "authority", writable: true, pda: authorityAddress }, payer("owner"), system],
      fields({ new_authority: "pubkey" }),
    ),
  ],
  accounts: ["Authority", "DroneLogs", "NoFlyZone"].map((name) => ({ name, discriminator: discriminator(`account:${name}`) })),
  types: Object.entries(structs).map(([name, members]) => ({ name, type: { kind: "struct", fields: members } })),
};
