// Lists the record's entries, but for its points, in the order in which they were signed.

import { byId } from "../../web/page/text.js";
import { dateOf } from "./steps.js";
import { lasting, offerAll, quoted, stopwatch, tabulate, timeOfDay } from "./words.js";

/** @typedef {import("./steps.js").Step} Step */

const titles = new Map(Object.entries({
  clear: "Clear", warning: "Warning", breach: "Breach", unknown: "State unknown", takeoff: "Take-off", landing: "Landing", disarm: "Disarmed",
  permit: "Entered under a permit", command: "Command sent", stopped: "Stopped", failed: "Command failed", yielded: "Yielded to another mode",
  protection: "Protection", upcoming: "Zone about to begin", source: "Zone file in force", where: "Condition on that file", moved: "Card in another machine",
}));
const routineKinds = ["clear", "warning", "upcoming"], foldOver = 60;

/**
 * @param {Step} step
 * @returns {import("./words.js").Cell[]} what happened, and its particulars
 */
function describe(step) {
  if (step.type === "gap") return [`Gap of ${lasting(Math.max(0, step.until - step.at) / 1000)}`, quoted(step.reason)];
  if (step.type === "zones") return ["Registry's zones", /^0+$/.test(step.digest) ? "none" : `as of slot ${step.slot}, digest ${step.digest}`];
  if (step.type !== "event") return ["Segments missing", "What happened here is not known"];
  return [titles.get(step.kind) ?? ["“", quoted(step.kind), "”"], [quoted(step.zone), step.zone && step.detail && ": ", quoted(step.detail)]];
}

/** @param {Step} step */
function classOf(step) {
  if (step.type !== "event") return step.type === "skip" ? "grave" : "";
  return step.kind === "breach" ? "grave" : routineKinds.includes(step.kind) ? "folded" : "";
}

/**
 * @param {Step[]} steps
 * @param {string | null} start
 */
export function showTimeline(steps, start) {
  const listed = steps.filter(({ type }) => type !== "point" && type !== "date"), section = byId("timeline");
  tabulate(section, ["Time (UTC) ", "Elapsed ", "Event ", "Zone and detail"], listed,
    (step) => [timeOfDay(dateOf(step.at, step.offset), start), stopwatch(step.at / 1000), ...describe(step)], classOf);
  const routine = listed.filter((step) => classOf(step) === "folded").length;
  if (listed.length > foldOver && routine > 0) offerAll(section, `Of ${listed.length} entries, the ${routine} that only warn or say clear are left out.`);
}
