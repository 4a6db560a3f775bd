// Reads and checks a record file, as docs/record-format.md describes it. Its integers are BigInts, since they wrap at 64 bits.

/**
 * @typedef {{type: "date", at: bigint, unixMs: bigint, source: number}} DateEntry
 * @typedef {{type: "zones", at: bigint, slot: bigint, digest: Uint8Array}} ZoneSet
 * @typedef {{type: "event", at: bigint, kind: string, zone: string, detail: string}} EventEntry
 * @typedef {{type: "gap", at: bigint, until: bigint, reason: string}} Gap
 * @typedef {{type: "point", at: bigint, fields: bigint[], fixType: number}} Point
 * @typedef {DateEntry | ZoneSet | EventEntry | Gap | Point} Entry
 *
 * @typedef {object} Segment
 * @property {boolean} last
 * @property {boolean} cutShort
 * @property {string} flight
 * @property {bigint} index
 * @property {string} previous
 * @property {Uint8Array} serial
 * @property {Entry[]} entries
 *
 * @typedef {object} Checked
 * @property {"whole" | "incomplete" | "altered"} verdict
 * @property {string} reason unless whole
 * @property {Uint8Array} owner only a claim, until a segment has passed
 * @property {Segment[]} segments those that passed
 *
 * @typedef {Uint8Array<ArrayBuffer>} Bytes
 */

const ascii = (/** @type {string} */ text) => new TextEncoder().encode(text);
const magic = ascii("SKYREC\0"), signedPrefix = [0xff, ...ascii("skyagent record\0")];
const headerBytes = 40, signatureBytes = 64;
const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** @param {Uint8Array} bytes */
export const decoded = (bytes) => utf8.decode(bytes);

/** @param {Uint8Array} bytes */
export const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

/** @param {Uint8Array} bytes */
export function base58(bytes) {
  let text = "";
  for (let n = BigInt(`0x0${hex(bytes)}`); n > 0n; n /= 58n) text = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"[Number(n % 58n)] + text;
  for (let i = 0; bytes[i] === 0; i++) text = `1${text}`;
  return text;
}

/** @param {Bytes} bytes */
export const sha256 = async (bytes) => hex(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)));

class Malformed extends Error {}

class Reader {
  /** @param {Uint8Array} body */
  constructor(body) {
    this.body = body;
    this.offset = 0;
  }

  /** @param {number} length */
  bytes(length) {
    if ((this.offset += length) > this.body.length) throw new Malformed();
    return this.body.subarray(this.offset - length, this.offset);
  }

  u8() {
    if (this.offset >= this.body.length) throw new Malformed();
    return this.body[this.offset++];
  }

  uvar() {
    for (let value = 0n, shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.u8();
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80 && value < 1n << 64n) return value;
    }
    throw new Malformed();
  }

  svar() {
    const n = this.uvar();
    return n & 1n ? -(n + 1n) / 2n : n / 2n;
  }

  text() {
    return decoded(this.bytes(this.u8()));
  }
}

/**
 * @param {Reader} from
 * @param {bigint[][]} before the fields of the segment's points so far, which it adds to
 * @returns {Entry}
 */
function readEntry(from, before) {
  const tag = from.u8();
  switch (tag) {
    case 1: return { type: "date", at: from.svar(), unixMs: from.svar(), source: from.u8() };
    case 2: return { type: "zones", at: from.svar(), slot: from.uvar(), digest: from.bytes(32) };
    case 3: return { type: "event", at: from.svar(), kind: from.text(), zone: from.text(), detail: from.text() };
    case 4: return { type: "gap", at: from.svar(), until: from.svar(), reason: from.text() };
  }
  if (tag < 128) throw new Malformed();
  const previous = before[before.length - 1], earlier = before[before.length - 2];
  const fields = Array.from({ length: 8 }, (_, i) => {
    const prediction = !previous ? 0n : earlier && i < 3 ? 2n * previous[i] - earlier[i] : previous[i];
    return BigInt.asIntN(64, prediction + from.svar());
  });
  before.push(fields);
  return { type: "point", at: fields[0], fields, fixType: tag - 128 };
}

/**
 * @param {Uint8Array} body
 * @returns {Segment | null} null if it is malformed
 */
function readBody(body) {
  try {
    const from = new Reader(body), version = from.u8(), flags = from.u8();
    if (version !== 1 || ![0, 1, 3].includes(flags)) return null;
    const flight = hex(from.bytes(6)), index = from.uvar(), previous = hex(from.bytes(32));
    from.bytes(16); // the salt
    /** @type {Segment} */
    const segment = { last: flags !== 0, cutShort: flags === 3, flight, index, previous, serial: from.bytes(from.u8()), entries: [] };
    /** @type {bigint[][]} */
    const points = [];
    while (from.offset < body.length) segment.entries.push(readEntry(from, points));
    return segment;
  } catch (error) {
    if (error instanceof Malformed) return null;
    throw error;
  }
}

/**
 * A fault of the browser's is thrown, so that it is never taken for a bad signature.
 * @param {Bytes} publicKey
 * @returns {Promise<(message: Bytes, signature: Bytes) => Promise<boolean>>}
 */
async function verifierOf(publicKey) {
  try {
    const key = await crypto.subtle.importKey("raw", publicKey, "Ed25519", false, ["verify"]);
    return (message, signature) => crypto.subtle.verify("Ed25519", key, signature, message);
  } catch (error) {
    if (error instanceof DOMException && error.name === "DataError") return async () => false; // no point of the curve
    throw error;
  }
}

/** Whether this browser passes the first signature of RFC 8032, and fails it for another message. */
export async function canCheck() {
  const bytes = (/** @type {string} */ digits) => Uint8Array.from(digits.match(/../g) ?? [], (pair) => parseInt(pair, 16));
  const signature = bytes("e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e065224901555fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b");
  try {
    const verify = await verifierOf(bytes("d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"));
    return (await verify(bytes(""), signature)) && !(await verify(bytes("00"), signature));
  } catch {
    return false;
  }
}

/**
 * @param {Bytes} file
 * @returns {{sealed: Bytes[], rest: number, badLength: boolean}} rest counts the bytes that follow them
 */
function split(file) {
  const sealed = [], view = new DataView(file.buffer, file.byteOffset, file.length);
  let offset = headerBytes, badLength = false;
  while (offset + 4 <= file.length) {
    const length = view.getUint16(offset), end = offset + 4 + length;
    badLength = (length ^ view.getUint16(offset + 2)) !== 0xffff;
    if (badLength || end > file.length) break;
    sealed.push(file.subarray(offset + 4, end));
    offset = end;
  }
  return { sealed, rest: file.length - offset, badLength };
}

/**
 * Says why a segment cannot follow the one before it, or "".
 * @param {Segment} next
 * @param {Segment} before
 * @param {string} hashBefore
 */
function misfit(next, before, hashBefore) {
  if (before.last) return "follows the flight's last";
  if (next.flight !== before.flight || hex(next.serial) !== hex(before.serial)) return "belongs to another flight";
  if (next.index <= before.index) return "is out of order, or repeated";
  return next.index === before.index + 1n && next.previous !== hashBefore ? "does not hold the hash of the one before" : "";
}

/**
 * @param {Bytes} file
 * @returns {Promise<Checked>}
 */
export async function check(file) {
  const owner = file.slice(8, headerBytes);
  /** @type {Segment[]} */
  const segments = [];
  /** @type {(verdict: Checked["verdict"], reason: string) => Checked} */
  const found = (verdict, reason) => ({ verdict, reason, owner, segments });
  if (file.subarray(0, magic.length).some((byte, i) => byte !== magic[i])) return found("altered", "it does not start as a flight record does");
  if (file.length < headerBytes) return found("incomplete", "the file is cut inside its header");
  if (file[magic.length] !== 1) return found("altered", `it claims format version ${file[magic.length]}, which this page does not know`);

  const { sealed, rest, badLength } = split(file), verify = await verifierOf(owner);
  const opened = await Promise.all(sealed.map(async (bytes) => {
    const body = bytes.subarray(0, -signatureBytes), message = new Uint8Array([...signedPrefix, ...body]);
    const [signed, hash] = await Promise.all([bytes.length >= signatureBytes && verify(message, bytes.slice(-signatureBytes)), sha256(bytes)]);
    return { body, signed, hash };
  }));
  let missing = "";
  for (const [i, { body, signed }] of opened.entries()) {
    const segment = signed ? readBody(body) : null, before = segments[i - 1];
    const fault = !signed ? "has a bad signature" : !segment ? "is malformed" : before ? misfit(segment, before, opened[i - 1].hash) : "";
    if (fault || !segment) return found("altered", `segment ${i} of the file ${fault}`);
    const due = before ? before.index + 1n : 0n;
    if (segment.index !== due && !missing) missing = `segment ${due} is missing`;
    segments.push(segment);
  }
  const ended = segments[segments.length - 1]?.last;
  if (badLength) return found("altered", `the length at byte ${file.length - rest} is damaged`);
  if (rest > 0) return ended ? found("altered", "bytes follow the last segment") : found("incomplete", "the file is cut inside a segment");
  return missing || !ended ? found("incomplete", missing || "the flight's end is missing") : found("whole", "");
}
