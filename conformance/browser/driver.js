// Drives the status page in headless Chromium, on several devices at once.
// Usage: node driver.js CHROMIUM SCREENSHOT_DIR
// It prints the path of a socket, and serves it until stdin closes. Each connection has tabs of its
// own in the one browser. Each line on it is a JSON step, answered by one JSON line.
import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/**
 * @typedef {import("playwright-core").Page} Page
 * @typedef {{device: string, page: Page, faults: string[]}} Tab
 * @typedef {object} Step
 * @property {string} [open] a URL, in the first step
 * @property {string[]} [devices] to open it on
 * @property {Record<string, string>} [see] patterns that the text of each selector must come to match
 * @property {boolean} [reload]
 * @property {string} [click]
 * @property {string[]} [press] keys
 * @property {[number, number]} [drag] the map, by so many pixels
 * @property {number} [wheel] over the middle of the map, by so many pixels
 * @property {[number, number]} [pinch] how far apart two fingers on the map begin and end
 * @property {string} [download] the selector of a link
 * @property {string} [evaluate]
 * @property {string} [until] a script that must come to be true
 * @property {string} [screenshot] a name
 */

const [executablePath, screenshotDir] = process.argv.slice(2);
const deviceScaleFactor = screenshotDir ? 2 : 1; // which is quicker to paint
/** @type {Record<string, import("playwright-core").BrowserContextOptions>} */
const devices = {
  // What a small phone's browser leaves of its screen.
  portrait: { viewport: { width: 360, height: 640 }, deviceScaleFactor, hasTouch: true, colorScheme: "light" },
  landscape: { viewport: { width: 720, height: 320 }, deviceScaleFactor, hasTouch: true, colorScheme: "light" },
  desktop: { viewport: { width: 1280, height: 800 }, colorScheme: "dark" },
};
const probe = await readFile(new URL("probe.js", import.meta.url), "utf8");

/**
 * @param {import("playwright-core").Browser} browser
 * @param {string} device
 * @param {string} url
 */
async function open(browser, device, url) {
  const page = await (await browser.newContext(devices[device])).newPage();
  /** @type {string[]} */
  const faults = [];
  const fault = (/** @type {string} */ what) => faults.push(`${device}: ${what}`);
  page.on("pageerror", (error) => fault(`exception: ${error.message}`));
  page.on("dialog", (dialog) => fault(`dialog: ${dialog.message()}`));
  page.on("console", (message) => message.type() === "error" && fault(`console: ${message.text()}`));
  page.on("request", (request) => new URL(request.url()).origin !== new URL(url).origin && fault(`request to ${request.url()}`));
  await page.addInitScript(probe);
  await page.goto(url);
  return { device, page, faults };
}

/**
 * @param {Page} page
 * @param {string} condition
 * @param {string} evidence a script whose value explains a failure
 */
async function until(page, condition, evidence) {
  const deadline = Date.now() + 30_000;
  while (!(await page.evaluate(condition))) {
    if (Date.now() > deadline) throw new Error(`never ${condition}: found ${JSON.stringify(await page.evaluate(evidence))}`);
    await page.waitForTimeout(50);
  }
}

/**
 * @param {Page} page
 * @param {string} selector
 * @param {string} pattern
 */
function see(page, selector, pattern) {
  const text = `document.querySelector(${JSON.stringify(selector)})?.textContent`;
  return until(page, `new RegExp(${JSON.stringify(pattern)}).test(${text} ?? "")`, text);
}

/**
 * @param {Page} page
 * @param {number[]} spans
 */
async function pinch(page, spans) {
  const { x, y } = (await page.locator("#map").boundingBox()) ?? { x: 0, y: 0 }, session = await page.context().newCDPSession(page);
  for (const [i, span] of spans.entries()) {
    await session.send("Input.dispatchTouchEvent", { type: i ? "touchMove" : "touchStart", touchPoints: [-1, 1].map((side) => ({ x: x + 150 + (side * span) / 2, y: y + 100 })) });
  }
  await session.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
}

/**
 * @param {Tab} tab
 * @param {Step} step
 * @returns {Promise<string>} what was downloaded or evaluated
 */
async function perform({ device, page, faults }, step) {
  let result = "";
  if (step.reload) await page.reload();
  if (step.click) await page.click(step.click);
  for (const key of step.press ?? []) await page.keyboard.press(key);
  if (step.drag) await page.dragAndDrop("#map", "#map", { sourcePosition: { x: 80, y: 80 }, targetPosition: { x: 80 + step.drag[0], y: 80 + step.drag[1] } });
  if (step.wheel) await page.hover("#map").then(() => page.mouse.wheel(0, step.wheel ?? 0));
  if (step.pinch) await pinch(page, step.pinch);
  if (step.evaluate) result = String(await page.evaluate(step.evaluate));
  for (const [selector, pattern] of Object.entries(step.see ?? {})) await see(page, selector, pattern);
  if (step.until) await until(page, step.until, "probe.heard");
  if (step.download) {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click(step.download)]);
    result = await readFile(await download.path(), "utf8");
  }
  for (const fault of /** @type {string[]} */ (await page.evaluate("probe.layoutFaults()"))) faults.push(`${device}: ${fault}`);
  if (step.screenshot && screenshotDir) {
    const path = join(screenshotDir, `${step.screenshot}-${device}.png`);
    await page.screenshot({ path, fullPage: device === "desktop" || step.screenshot.endsWith("whole"), caret: "initial" });
  }
  return result;
}

/**
 * @param {import("playwright-core").Browser} browser
 * @param {import("node:net").Socket} socket
 */
async function serve(browser, socket) {
  /** @type {Tab[]} */
  let tabs = [];
  try {
    for await (const line of createInterface({ input: socket })) {
      const step = /** @type {Step} */ (JSON.parse(line)), url = step.open;
      if (url) tabs = await Promise.all((step.devices ?? []).map((device) => open(browser, device, url)));
      const results = await Promise.all(tabs.map((tab) => perform(tab, step)));
      socket.write(`${JSON.stringify({ results, faults: tabs.flatMap((tab) => tab.faults.splice(0)) })}\n`);
    }
  } catch (error) {
    socket.end(`${JSON.stringify({ error: String(error) })}\n`);
  }
  await Promise.allSettled(tabs.map(({ page }) => page.context().close()));
}

const browser = await chromium.launch({
  executablePath,
  args: ["--host-resolver-rules=MAP drone.test 127.0.0.1", "--no-proxy-server", "--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});
const folder = await mkdtemp(join(tmpdir(), "page-")), path = join(folder, "socket");
const server = createServer((socket) => void serve(browser, socket)).listen(path, () => console.log(path));
await once(process.stdin.resume(), "end");
server.close();
await Promise.all([browser.close(), rm(folder, { recursive: true, force: true })]);
