// Opens flight reports from their files in headless Chromium.
// Usage: node report.js CHROMIUM SCREENSHOT_DIR
// Standard input is a JSON list of visits, and standard output a list of what each found.
import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

/**
 * @typedef {object} Visit
 * @property {string} file
 * @property {boolean} [phone]
 * @property {boolean} [noScript]
 * @property {string} [before] a script that runs before the page's own
 * @property {string} [evaluate]
 * @property {boolean} [download]
 */

const [executablePath, screenshotDir] = process.argv.slice(2);
const browser = await chromium.launch({
  executablePath,
  args: ["--no-proxy-server", "--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});
/** @type {string[]} */
const faults = [];
/** @type {Map<string, import("playwright-core").Page>} */
const tabs = new Map();

/** @param {Visit} visit */
async function tabFor({ phone, noScript, before }) {
  const kind = JSON.stringify([phone, noScript, before]), known = tabs.get(kind);
  if (known) return known;
  const viewport = phone ? { width: 360, height: 640 } : { width: 1000, height: 800 };
  const page = await browser.newPage({ viewport, javaScriptEnabled: !noScript, offline: true });
  page.on("pageerror", (error) => faults.push(`exception: ${error.message}`));
  page.on("dialog", (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on("console", (message) => message.type() === "error" && faults.push(`console: ${message.text()}`));
  page.on("request", (request) => !(request.isNavigationRequest() && request.url().startsWith("file:")) && faults.push(`request to ${request.url()}`));
  if (before) await page.addInitScript(before);
  tabs.set(kind, page);
  return page;
}

/** @param {Visit} visit */
async function perform(visit) {
  const page = await tabFor(visit);
  faults.length = 0;
  await page.goto(pathToFileURL(visit.file).href); // Nothing else is awaited, since the page must be done when it has loaded.
  const [shown, sideways] = /** @type {[string, boolean]} */ (await page.evaluate("[document.body.innerText, document.documentElement.scrollWidth > innerWidth]"));
  if (sideways) faults.push("it scrolls sideways");
  if (screenshotDir) await page.screenshot({ path: join(screenshotDir, `report-${basename(visit.file, ".html")}-${visit.phone ? "phone" : "desk"}.png`), fullPage: true });
  const found = faults.splice(0); // what the test's own script provokes is its to judge
  const value = visit.evaluate ? await page.evaluate(visit.evaluate) : null;
  let downloaded = "";
  if (visit.download) {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
    downloaded = await readFile(await download.path(), "base64");
  }
  return { text: shown, value, downloaded, faults: found };
}

const results = [];
for (const visit of JSON.parse(await text(process.stdin))) results.push(await perform(visit));
console.log(JSON.stringify(results));
await browser.close();
