// Usage: node server.js PROGRAM_ID PROGRAM_FILE. Prints its loopback URL, and serves until stdin closes.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { Chain } from "./chain.js";
import { CODES, RpcError } from "./errors.js";
import { methodsOf } from "./methods.js";

/** @typedef {{id?: unknown, method: string, params?: ({minContextSlot?: number} | null)[] | null}} Call */

const [programId, programFile] = process.argv.slice(2);
if (!programFile) {
  console.error("usage: node server.js PROGRAM_ID PROGRAM_FILE");
  process.exit(2);
}
const chain = new Chain(programId, readFileSync(programFile));
await chain.probeV1();
const methods = methodsOf(chain);

/** @type {(call: Call) => unknown} */
function dispatch({ method, params }) {
  const run = methods.get(method);
  if (!run) throw new RpcError(CODES.noMethod, "Method not found");
  if ((params?.at(-1)?.minContextSlot ?? 0) > chain.slot) {
    throw new RpcError(CODES.behind, "Minimum context slot has not been reached", { contextSlot: chain.slot });
  }
  return Reflect.apply(run, null, (params ?? []).map((param) => param ?? undefined));
}

/** @type {(request: import("node:http").IncomingMessage) => Promise<object>} */
async function answer(request) {
  let id = null;
  try {
    const call = /** @type {Call} */ (await json(request));
    id = call.id;
    return { id, result: await dispatch(call) };
  } catch (cause) {
    const { code, message, data } = cause instanceof RpcError ? cause : new RpcError(CODES.internal, String(cause));
    return { id, error: { code, message, data } };
  }
}

const server = createServer(async (request, response) => {
  const body = JSON.stringify({ jsonrpc: "2.0", ...(await answer(request)) });
  response.writeHead(200, { "Content-Type": "application/json" }).end(body);
});
server.keepAliveTimeout = 0; // closing an idle connection can race with a client's next call
server.listen(0, "127.0.0.1", () => {
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  console.log(`http://127.0.0.1:${port}`);
});
process.stdin.on("end", () => process.exit()).resume();
