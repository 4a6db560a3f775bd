// Opens flight reports from their files in headless Chromium.
// Usage: node report.js CHROMIUM SCREENSHOT_DIR
// Each line of standard input is a JSON list of visits, answered by a list of what each found. All use one tab, since a new one is slow.
import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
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
const page = await browser.newPage({ offline: true }), session = await page.context().newCDPSession(page);
page.on("pageerror", (error) => faults.push(`exception: ${error.message}`));
page.on("dialog", (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
page.on("console", (message) => message.type() === "error" && faults.push(`console: ${message.text()}`));
page.on("request", (request) => !(request.isNavigationRequest() && request.url().startsWith("file:")) && faults.push(`request to ${request.url()}`));
await session.send("Page.enable");

/** @param {Visit} visit */
async function perform(visit) {
  await page.setViewportSize(visit.phone ? { width: 360, height: 640 } : { width: 1000, height: 800 });
  await session.send("Emulation.setScriptExecutionDisabled", { value: Boolean(visit.noScript) });
  const added = await session.send("Page.addScriptToEvaluateOnNewDocument", { source: visit.before ?? "" });
  faults.length = 0;
  await page.goto(pathToFileURL(visit.file).href); // Nothing else is awaited, since the page must be done when it has loaded.
  await session.send("Page.removeScriptToEvaluateOnNewDocument", added);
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

for await (const line of createInterface({ input: process.stdin })) {
  const results = [];
  for (const visit of JSON.parse(line)) results.push(await perform(visit).catch((error) => ({ faults: [String(error)] })));
  console.log(JSON.stringify(results));
}
await browser.close();
