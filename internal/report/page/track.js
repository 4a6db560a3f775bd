// Cuts the track into the stretches that the map and the profile draw.

import { longestStep, states } from "./steps.js";

/**
 * @typedef {import("./steps.js").Point & {at: number}} Fix
 * @typedef {"flown" | "in-breach" | "unjudged"} Look
 * @typedef {{look: Look, points: Fix[], afterGap: boolean}} Stretch one that is not after a gap starts where the last ended
 */

/**
 * Nothing joins two points with a gap, a missing segment or unexplained time between them.
 * @param {import("./steps.js").Step[]} steps
 */
export function stretchesOf(steps) {
  /** @type {Stretch[]} */
  const stretches = [];
  /** @type {Fix | null} */
  let before = null;
  /** @type {Look} */
  let look = "unjudged";
  for (const step of steps) {
    if (step.type === "event" && states.includes(step.kind)) look = step.kind === "breach" ? "in-breach" : step.kind === "unknown" ? "unjudged" : "flown";
    if (step.type === "skip") look = "unjudged";
    if (step.type === "skip" || step.type === "gap" || (step.type === "point" && !step.onEarth)) before = null;
    if (step.type !== "point" || !step.onEarth) continue;
    const last = stretches[stretches.length - 1];
    if (!before || step.at < before.at || step.at - before.at > longestStep) stretches.push({ look, points: [step], afterGap: stretches.length > 0 });
    else if (last.look !== look) stretches.push({ look, points: [before, step], afterGap: false });
    else last.points.push(step);
    before = step;
  }
  return stretches;
}
