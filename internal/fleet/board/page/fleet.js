// Follows the server, and says how old and how whole what is shown is.
import { Refusal, repeat } from "./api.js";
import { refreshChart } from "./chart.js";
import { stopwatch } from "./contact.js";
import { showDrones } from "./drones.js";
import { getFleet, getProgress } from "./fleet-api.js";
import { refreshFlights } from "./selection.js";
import { byId, capitalised, count, duration, printable, setLines, setText } from "./text.js";

/** @typedef {import("./fleet-api.js").Progress} Progress */

const pauseMs = 1000, freshMs = 8000, longWaitS = 30;
const bar = /** @type {HTMLProgressElement} */ (byId("progress"));

/** @type {Progress | null} */
let last = null;
/** @type {string[]} */
let warnings = [];
let sinceHeard = stopwatch(), loss = "";

/** @param {Progress} progress */
function readingWords({ reading, age_s: ageS, next_s: nextS }) {
  const done = reading && `${reading.done} of ${count(reading.total, "drone")}`;
  if (ageS === null) return done ? `Reading the chain: ${done}` : `The chain has not been read. Next try in ${duration(nextS + 1)}`;
  return `Chain read ${duration(ageS)} ago. ${done ? `Reading again: ${done}` : `Next in ${duration(nextS + 1)}`}`;
}

/** @param {Progress["zones"]} zones */
function zoneWords({ synced, count: pieces, age_s: ageS, progress, problems }) {
  if (synced) return `${count(pieces, "zone polygon")}, ${ageS === null ? "of unknown age" : `${duration(ageS)} old`}`;
  if (progress && progress.done > 0) return `${progress.stage}: ${progress.done} of ${progress.total}`;
  return problems.length > 0 ? "zones not known" : "reading the zones";
}

/** @param {Progress} progress */
function showProgress(progress) {
  const { reading, age_s: ageS, error, zones } = progress, stalled = reading !== null && reading.waited_s >= longWaitS;
  setText("reading", readingWords(progress));
  setText("zone-state", zoneWords(zones));
  // This stays in sight when the reason has scrolled away.
  byId("stale").hidden = !(error || stalled) || ageS === null;
  setText("stale", `${duration(ageS ?? 0)} old`);
  bar.hidden = !reading || ageS !== null;
  if (reading) [bar.max, bar.value] = [reading.total, reading.done];
  setLines("troubles", [
    ...(error ? [`The chain cannot be read${ageS === null ? "" : ", so this is the last reading"}: ${error}`] : []),
    ...(stalled ? [`The reading has spent ${duration(reading.waited_s)} on one drone: the endpoint is slow or down, or that history is long`] : []),
    ...zones.problems.map((problem) => (zones.synced ? capitalised(problem) : `${capitalised(problem)}. An empty map does not mean that there are none.`)),
    ...warnings.map(capitalised),
  ].map(printable));
}

function showContact() {
  const lost = loss || (sinceHeard() > freshMs ? "No contact with skyagent." : "");
  document.body.classList.toggle("lost", lost !== "");
  byId("lost").hidden = lost === "";
  setText("lost", lost && `${lost} Nothing here is up to date.`);
  if (lost && last) setText("reading", `Last heard from ${duration(sinceHeard() / 1000)} ago`);
}

async function follow() {
  const sinceAsked = stopwatch(), progress = await getProgress();
  if (progress.status_revision !== last?.status_revision) {
    const fleet = await getFleet();
    warnings = fleet.warnings ?? [];
    document.body.classList.toggle("read", fleet.read_at !== null);
    showDrones(fleet);
  }
  showProgress(progress);
  const changed = progress.map_revision !== last?.map_revision;
  [last, sinceHeard, loss] = [progress, sinceAsked, ""];
  refreshChart(changed);
  void refreshFlights(changed);
}

repeat(pauseMs, () => follow().catch((error) => {
  const refused = error instanceof Refusal && error.status === 401;
  loss = refused ? "skyagent wants its token: open /?token=TOKEN." : "No contact with skyagent: check that fleet serve still runs.";
}).finally(showContact));
setInterval(showContact, pauseMs);
document.addEventListener("visibilitychange", showContact); // a phone that wakes would show an old "clear" until the timer
