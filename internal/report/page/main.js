// Checks the record that the page holds, and shows the flight from those same bytes.

import { byId, printable, setText } from "../../web/page/text.js";
import { figuresOf } from "./figures.js";
import { setBanner, showFigures, showVerdict } from "./findings.js";
import { showMap } from "./map.js";
import { showProfile } from "./profile.js";
import { base58, canCheck, check, decoded, sha256 } from "./record.js";
import { passOver, tidied } from "./steps.js";
import { showTimeline } from "./timeline.js";
import { stretchesOf } from "./track.js";
import { quoted } from "./words.js";
import { describeZones, joined } from "./zones.js";

/** Takes away all that was drawn: before a fault, or before a browser saved the page as it stood. */
function wipe() {
  byId("flight").replaceChildren();
  byId("subject").replaceChildren();
  document.documentElement.removeAttribute("style");
  document.title = "Flight report";
}

/** @param {string} why */
function giveUp(why) {
  wipe();
  document.title = "NOT CHECKED: flight report";
  setBanner("verdict", "unchecked", "Not checked", `Nothing was checked, so nothing of the flight is shown. ${why} Or check the record as told below.`);
}

/** @param {import("./record.js").Bytes} file */
async function read(file) {
  const checked = await check(file), pass = passOver(checked.segments);
  return { checked, pass, figures: figuresOf(checked, pass) };
}

/** @param {Awaited<ReturnType<typeof read>>} flight */
function showFlight({ checked, pass, figures }) {
  const { flight, serial } = checked.segments[0], name = tidied(decoded(serial)), stretches = stretchesOf(pass.steps);
  /** @type {import("./zones.js").Zones | null} */
  const given = JSON.parse(byId("zone-data").textContent), zones = joined(given?.pieces ?? []);
  byId("flight").append(/** @type {HTMLTemplateElement} */ (byId("blank-flight")).content.cloneNode(true));
  document.documentElement.style.setProperty("--footer", `"Flight ${flight}: record ${checked.verdict}"`);
  document.title += ` ${flight}, ${printable(name)}`;
  byId("subject").append(quoted(name), ` · ${figures.start?.slice(0, 10) ?? "undated"}`);
  byId("serial").append(quoted(name));
  setText("flight-id", flight);
  setText("signer", base58(checked.owner));
  showFigures(figures, pass.steps.filter(({ type }) => type === "point").length);
  showMap({ stretches, breaches: figures.breaches, zones, whole: checked.verdict === "whole" && !checked.segments.some(({ cutShort }) => cutShort) });
  if (stretches.length > 0) describeZones(given, zones);
  showProfile(stretches, figures);
  showTimeline(pass.steps, figures.start);
}

/** The page's one record, or null. It is as strict as Extract in report.go, where atob alone forgives more. */
function heldRecord() {
  const encoded = byId("record").textContent.replace(/[\r\n]/g, "");
  try {
    const bytes = atob(encoded);
    return btoa(bytes) === encoded && document.querySelectorAll("#record").length === 1 ? Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)) : null;
  } catch {
    return null;
  }
}

async function show() {
  wipe();
  setBanner("verdict", "unchecked", "Not checked", "Checking the signatures…");
  const file = heldRecord();
  if (!file) return giveUp("This page was damaged or edited, and does not hold one readable record: ask for another copy.");
  Object.assign(byId("download"), { href: URL.createObjectURL(new Blob([file], { type: "application/octet-stream" })), download: "flight.skyrec", hidden: false });
  if (!isSecureContext) return giveUp("A browser checks no signatures on a page that came over plain HTTP: save the page, and open the file.");
  if (!(await canCheck())) return giveUp("This browser cannot check Ed25519 signatures: open the file in a newer one.");
  const shown = await read(file), { checked } = shown;
  setText("digest-value", await sha256(file));
  byId("digest").hidden = false;
  if (checked.verdict !== "whole") document.title = `${checked.verdict.toUpperCase()}: flight report`;
  if (checked.segments.length > 0) showFlight(shown);
  showVerdict(checked);
  Object.assign(window, { report: { shown, read } }); // for the console, and for tests
}

// A frame that is still being written holds back the load event, at which a headless browser prints.
const hold = document.body.appendChild(Object.assign(document.createElement("iframe"), { hidden: true }));
hold.contentDocument?.open();
show().catch((error) => giveUp(`The page failed: ${error}.`)).finally(() => {
  hold.contentDocument?.close();
  hold.remove();
});
