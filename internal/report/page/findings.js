// Puts the verdict and the figures into words.

import { byId, count, element, setText } from "../../web/page/text.js";
import { coordinates, dateAndTime, lasting, metres, quoted, stopwatch, tabulate, timeOfDay, zoneName } from "./words.js";

/**
 * @typedef {import("./figures.js").Figures} Figures
 * @typedef {import("./record.js").Checked} Checked
 */

/**
 * @param {"verdict" | "outcome"} id
 * @param {string} tone
 * @param {string} word
 * @param {string} detail
 */
export function setBanner(id, tone, word, detail) {
  byId(id).className = `banner ${tone}`;
  setText(`${id}-word`, word);
  setText(`${id}-detail`, detail);
}

/** @param {Checked} checked */
export function showVerdict({ verdict, reason, segments }) {
  const passed = count(segments.length, "signed segment"), nothing = segments.length === 0 && "No segment passed, so nothing of the flight is shown, and the signer is not known.";
  setBanner("verdict", verdict, `Record ${verdict}`, {
    whole: `This browser checked every signature and the chain of hashes, in ${passed}. Nothing was changed, dropped or added since the signing.`
      + (segments[segments.length - 1]?.cutShort ? " The recording was cut short, so the aircraft may have flown on." : ""),
    incomplete: `Part of the flight is missing: ${reason}. ${nothing || `What is shown is from the ${passed} that passed, and anything may have happened in the rest.`}`,
    altered: `Do not rely on this record: ${reason}. ${nothing || `What is shown is only from the ${passed} before the fault.`}`,
  }[verdict]);
}

/** @param {Figures} figures */
function showOutcome({ breaches, breach_s, permits, doubts, watched }) {
  const doubtful = breaches.filter((breach) => breach.doubtful || breach.doubt).length, unended = breaches.some(({ until }) => until !== "left" && until !== "disarmed");
  const detail = [
    breaches.length > 0 && `In breach for ${unended ? "at least " : ""}${lasting(breach_s)} in all.`,
    doubtful > 0 && `${count(doubtful, "breach is", "breaches are")} in doubt.`,
    !watched && `Part of the flight was not watched or is not on record, so ${breaches.length > 0 ? "there may be more" : "a breach cannot be ruled out"}.`,
    permits.length > 0 && `The drone entered a zone ${count(permits.length, "time")} under a permit that the operator claims.`,
    watched && doubts.length > 0 && `${count(doubts.length, "doubt is", "doubts are")} listed below.`,
    "Breaches are as the drone itself judged them, by the no-fly zones that its operator gave it.",
  ].filter(Boolean).join(" ");
  if (breaches.length > 0) setBanner("outcome", "breached", `${count(breaches.length, "breach", "breaches")} recorded`, detail);
  else if (watched) setBanner("outcome", "", "No breach recorded", detail);
  else setBanner("outcome", "doubted", "Not known if a zone was breached", `None is recorded. ${detail}`);
}

/** @type {Record<string, string>} */
const endings = {
  unknown: "The drone then lost track, and may have stayed inside.", missing: "Its end is in a missing segment.",
  disarmed: "Disarmed inside the zone.", cut: "The record ends inside the zone.",
};

/** @param {import("./figures.js").Breach} breach */
const remarksOn = ({ doubtful, doubt, overlaps, until }) => [
  doubtful ? "Doubtful: it began just after a jump in the position or a GPS glitch. " : "", ...(doubt ? ["In doubt: ", quoted(doubt), ". "] : []),
  overlaps ? "It overlaps another, so this zone may have been left sooner. " : "", endings[until] ?? "",
];

/** @type {Record<string, string>} */
const doubtWords = {
  gap: "A gap, with no position", missing: "Segments are missing", no_points: "No position, and no gap to explain it",
  implausible: "A position is not on earth, or its time runs backwards", no_state: "The record does not say what the drone concluded", no_zones: "The record names no zones that the drone had",
  unknown: "The drone could not tell whether it was in a zone", date_step: "The date jumped", moved: "The drone's card was in another machine than before, and may be a copy",
  no_track: "No position is on record", undated: "The date is not known", cut_short: "The recording was cut short, by power loss or by the agent stopping",
  incomplete: "The record is incomplete, and the figures are of the part that is there", altered: "The record is altered, and the figures are only of the part before the fault",
};
const timeless = ["no_track", "undated", "cut_short", "incomplete", "altered"];

/** @param {Figures} figures */
function showLists({ start, breaches, permits, gaps, doubts }) {
  const headings = ["Time (UTC) ", "Elapsed "], when = (/** @type {{start: string | null, elapsed_s: number}} */ item) => [timeOfDay(item.start, start), stopwatch(item.elapsed_s)];
  tabulate(byId("breaches"), ["No. ", ...headings, "Lasted ", "Zone and place"], breaches, (breach, i) => [
    String(i + 1), ...when(breach), lasting(breach.duration_s),
    [element("strong", "", zoneName(breach.zone)), element("small", "", `${breach.place ? coordinates(breach.place) : "Place not known"}. `, ...remarksOn(breach))],
  ]);
  tabulate(byId("permits"), [...headings, "Zone", "Reference, as the operator gave it"], permits, (permit) => [...when(permit), zoneName(permit.zone), quoted(permit.reference)]);
  const order = (/** @type {import("./figures.js").Doubt} */ doubt) => (timeless.includes(doubt.kind) ? -1e15 : doubt.elapsed_s);
  const all = [...gaps.map((gap) => ({ ...gap, kind: "gap", detail: gap.reason })), ...doubts].sort((a, b) => order(a) - order(b));
  tabulate(byId("doubts"), [...headings, "Lasted ", "What"], all, (doubt) => [
    ...(timeless.includes(doubt.kind) ? ["", "", ""] : [...when(doubt), doubt.duration_s > 0 ? lasting(doubt.duration_s) : "–"]),
    [doubtWords[doubt.kind], ...(doubt.kind === "date_step" ? [` by ${Number(doubt.detail) / 1000} s`] : doubt.detail ? [": ", quoted(doubt.detail)] : [])],
  ]);
}

/**
 * @param {Figures} figures
 * @param {number} points
 */
export function showFigures(figures, points) {
  showOutcome(figures);
  byId("figures").append(...Object.entries({
    "Start (UTC)": dateAndTime(figures.start), "End (UTC)": dateAndTime(figures.end), Duration: lasting(figures.duration_s), Distance: metres(figures.place && figures.distance_m),
    "First position": coordinates(figures.place), "Top height above home": metres(figures.top_height_m), "Top altitude above sea": metres(figures.top_altitude_m),
    Positions: points.toLocaleString("en"),
  }).map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value))));
  showLists(figures);
}
