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

/** @param {string} why */
function giveUp(why) {
  byId("flight").hidden = byId("timeline").hidden = true;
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
  byId("flight").hidden = false;
}

async function show() {
  let file;
  try {
    file = Uint8Array.from(atob(byId("record").textContent), (character) => character.charCodeAt(0));
  } catch {
    return giveUp("The record in this page is damaged, and is no longer base64. Ask for another copy.");
  }
  Object.assign(byId("download"), { href: URL.createObjectURL(new Blob([file], { type: "application/octet-stream" })), download: "flight.skyrec", hidden: false });
  if (!isSecureContext) return giveUp("A browser checks no signatures on a page that came over plain HTTP: save the page, and open the file.");
  if (!(await canCheck())) return giveUp("This browser cannot check Ed25519 signatures: open the file in a newer one.");
  setText("verdict-detail", "Checking the signatures…");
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
