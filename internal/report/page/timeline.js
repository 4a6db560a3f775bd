// Lists the record's entries, but for its points, in the order in which they were signed.

import { byId, count, element } from "../../web/page/text.js";
import { dateOf, states } from "./steps.js";
import { lasting, offerAll, quoted, stopwatch, tabulate, timeOfDay } from "./words.js";

/** @typedef {import("./steps.js").Step} Step */

const titles = new Map(Object.entries({
  clear: "Clear", warning: "Warning", breach: "Breach", unknown: "State unknown", takeoff: "Take-off", landing: "Landing", disarm: "Disarmed",
  permit: "Entered under a permit", command: "Command sent", stopped: "Stopped", failed: "Command failed", yielded: "Yielded to another mode",
  protection: "Protection", upcoming: "Zone about to begin", source: "Zone file in force", where: "Condition on that file", moved: "Card in another machine",
}));
const foldOver = 60;

/**
 * @param {Step} step
 * @returns {import("./words.js").Cell[]} what happened, and its particulars
 */
function describe(step) {
  if (step.type === "gap") return [`Gap of ${lasting(Math.max(0, step.until - step.at) / 1000)}`, quoted(step.reason)];
  if (step.type === "zones") return ["Registry's zones", /^0+$/.test(step.digest) ? "none" : [`as of Solana's slot ${step.slot}, with this fingerprint`, element("small", "digest", step.digest)]];
  if (step.type !== "event") return ["Segments missing", "What happened here is not known"];
  const title = titles.get(step.kind), particulars = [quoted(step.zone), step.zone && step.detail && ": ", quoted(step.detail)];
  if (step.kind === "source") particulars.splice(1, 2, element("small", "digest", quoted(step.detail)));
  return title ? [title, particulars] : ["Other", ["“", quoted(step.kind), "” ", ...particulars]];
}

/**
 * The state that ends a breach or an unknown is no routine.
 * @param {Step[]} steps
 */
function classesOf(steps) {
  let state = "";
  return steps.map((step) => {
    if (step.type !== "event") return step.type === "skip" ? "grave" : "";
    const routine = step.kind === "upcoming" || [state, step.kind].every((kind) => kind === "clear" || kind === "warning");
    if (states.includes(step.kind)) state = step.kind;
    return step.kind === "breach" ? "grave" : routine ? "folded" : "";
  });
}

/**
 * @param {Step[]} steps
 * @param {string | null} start
 */
export function showTimeline(steps, start) {
  const listed = steps.filter(({ type }) => type !== "point" && type !== "date"), classes = classesOf(listed), section = byId("timeline");
  tabulate(section, ["Time (UTC) ", "Elapsed ", "Event ", "Zone and detail"], listed,
    (step) => [timeOfDay(dateOf(step.at, step.offset), start), stopwatch(step.at / 1000), ...describe(step)], (_, i) => classes[i]);
  const routine = classes.filter((name) => name === "folded").length;
  if (listed.length > foldOver && routine > 0) offerAll(section, `Of ${listed.length} entries, ${count(routine, "that only warns or says clear is", "that only warn or say clear are")} left out.`);
}
