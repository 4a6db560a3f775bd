// Drives the status page in headless Chromium, at phone and desktop sizes at once.
// Usage: node driver.js CHROMIUM URL SCREENSHOT_DIR
// Each line on stdin is a JSON step, answered by one JSON line on stdout.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/**
 * @typedef {import("playwright-core").Page} Page
 * @typedef {object} Step
 * @property {Record<string, string>} [see] patterns that the text of each selector must come to match
 * @property {string} [click]
 * @property {string} [download] the selector of a link
 * @property {string} [evaluate]
 * @property {string} [screenshot] a name
 */

const [executablePath, url, screenshotDir] = process.argv.slice(2);
/** @type {Record<string, import("playwright-core").BrowserContextOptions>} */
const devices = {
  phone: { viewport: { width: 360, height: 740 }, deviceScaleFactor: 2, hasTouch: true, colorScheme: "light" },
  desktop: { viewport: { width: 1280, height: 800 }, colorScheme: "dark" },
};
/** @type {string[]} */
const faults = [];

/**
 * @param {import("playwright-core").Browser} browser
 * @param {string} device
 */
async function open(browser, device) {
  const page = await (await browser.newContext(devices[device])).newPage();
  const fault = (/** @type {string} */ what) => faults.push(`${device}: ${what}`);
  page.on("pageerror", (error) => fault(`exception: ${error.message}`));
  page.on("dialog", (dialog) => fault(`dialog: ${dialog.message()}`));
  page.on("console", (message) => message.type() === "error" && fault(`console: ${message.text()}`));
  page.on("request", (request) => new URL(request.url()).origin !== new URL(url).origin && fault(`request to ${request.url()}`));
  await page.goto(url);
  return { device, page };
}

/**
 * @param {Page} page
 * @param {string} selector
 * @param {string} pattern
 */
async function see(page, selector, pattern) {
  const wanted = JSON.stringify(pattern), text = `document.querySelector(${JSON.stringify(selector)})?.textContent`;
  const deadline = Date.now() + 30_000;
  while (!(await page.evaluate(`new RegExp(${wanted}).test(${text} ?? "")`))) {
    if (Date.now() > deadline) throw new Error(`${selector} reads ${JSON.stringify(await page.evaluate(text))}, not ${wanted}`);
    await page.waitForTimeout(50);
  }
}

/**
 * @param {{device: string, page: Page}} tab
 * @param {Step} step
 * @returns {Promise<string>} what was downloaded or evaluated
 */
async function perform({ device, page }, step) {
  let result = "";
  if (step.click) await page.click(step.click);
  if (step.evaluate) result = String(await page.evaluate(step.evaluate));
  for (const [selector, pattern] of Object.entries(step.see ?? {})) await see(page, selector, pattern);
  if (step.download) {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click(step.download)]);
    result = await readFile(await download.path(), "utf8");
  }
  if (await page.evaluate("document.documentElement.scrollWidth > innerWidth")) faults.push(`${device}: scrolls sideways`);
  if (await page.locator("img, [onerror]").count()) faults.push(`${device}: a name became markup`);
  if (step.screenshot) await page.screenshot({ path: join(screenshotDir, `${step.screenshot}-${device}.png`), fullPage: true, caret: "initial" });
  return result;
}

const browser = await chromium.launch({
  executablePath,
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});
try {
  const tabs = await Promise.all(Object.keys(devices).map((device) => open(browser, device)));
  for await (const line of createInterface({ input: process.stdin })) {
    const results = await Promise.all(tabs.map((tab) => perform(tab, JSON.parse(line))));
    console.log(JSON.stringify({ results, faults: faults.splice(0) }));
  }
} finally {
  await browser.close();
}
