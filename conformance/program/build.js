// Usage: node build.js ADMIN_KEY OUTPUT. Compiles skychain.c and wraps it as an SBPF v3 program.
import { execFileSync } from "node:child_process";
import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { address, getAddressEncoder } from "@solana/kit";

const CODE_ADDRESS = 1n << 32n;
const FILE_HEADER = 64;
const PROGRAM_HEADER = 56;

/** @type {(admin: string) => Buffer} */
function compile(admin) {
  const key = Buffer.from(getAddressEncoder().encode(address(admin)));
  return execFileSync("clang-19", [
    ..."-target bpfel -mcpu=v1 -O2 -fno-builtin -mllvm -bpf-stack-size=4096 -Wall -Wextra -Werror -c -o -".split(" "),
    ...[0, 1, 2, 3].map((i) => `-DADMIN_${i}=${key.readBigUInt64LE(8 * i)}ULL`),
    fileURLToPath(new URL("skychain.c", import.meta.url)),
  ]);
}

/** @type {(object: Buffer) => Buffer} */
function codeOf(object) {
  const sections = Array.from({ length: object.readUInt16LE(60) }, (_, i) => {
    const header = object.subarray(object.readUInt32LE(40) + 64 * i);
    const start = header.readUInt32LE(24);
    const [type, flags] = [header.readUInt32LE(4), header.readUInt32LE(8)];
    const loaded = (flags & 2) !== 0;
    const relocations = type === 9;
    return { needed: loaded || relocations, bytes: object.subarray(start, start + header.readUInt32LE(32)) };
  }).filter((section) => section.needed);
  if (sections.length !== 1) throw new Error("the program needs a linker: inline every function and use no constant data");
  return sections[0].bytes;
}

/** @type {(code: Buffer) => Buffer} */
function wrap(code) {
  const file = Buffer.alloc(FILE_HEADER);
  file.write("\x7fELF\x02\x01\x01", "latin1");
  file.writeUInt16LE(3, 16); // shared object
  file.writeUInt16LE(247, 18); // BPF
  file.writeUInt32LE(1, 20); // ELF version
  file.writeBigUInt64LE(CODE_ADDRESS, 24); // entry point
  file.writeUInt32LE(FILE_HEADER, 32); // where the program header is
  file.writeUInt32LE(3, 48); // SBPF version
  [FILE_HEADER, PROGRAM_HEADER, 1].forEach((value, i) => file.writeUInt16LE(value, 52 + 2 * i));

  const segment = Buffer.alloc(PROGRAM_HEADER);
  segment.writeUInt32LE(1, 0); // loaded
  segment.writeUInt32LE(1, 4); // executable
  [FILE_HEADER + PROGRAM_HEADER, CODE_ADDRESS, CODE_ADDRESS, code.length, code.length].forEach((value, i) =>
    segment.writeBigUInt64LE(BigInt(value), 8 + 8 * i),
  );
  return Buffer.concat([file, segment, code]);
}

const [admin, output] = process.argv.slice(2);
if (!output) {
  console.error("usage: node build.js ADMIN_KEY OUTPUT");
  process.exit(2);
}
mkdirSync(dirname(output), { recursive: true });
writeFileSync(`${output}.${process.pid}`, wrap(codeOf(compile(admin))));
renameSync(`${output}.${process.pid}`, output);
