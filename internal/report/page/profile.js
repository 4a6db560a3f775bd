// Draws the height above home against the flight's own time.

import { bounds } from "../../web/page/geometry.js";
import { byId, element } from "../../web/page/text.js";
import { badge, drawing, multiples, roundStep, shape, trackLines, widths } from "./svg.js";
import { stopwatch } from "./words.js";

/**
 * @typedef {import("./track.js").Stretch} Stretch
 * @typedef {import("./figures.js").Figures} Figures
 */

const height = 170, top = 24, bottom = height - 20, left = 50;
const timeSteps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];

/**
 * @param {Stretch[]} stretches
 * @param {Figures} figures
 * @param {string} className
 * @param {number} width
 */
function draw(stretches, { breaches, gaps, duration_s }, className, width) {
  const [[firstS, lowestM], [lastS, highestM]] = bounds([[[0, 0], [Math.max(1, duration_s), 5]], ...stretches.map(({ points }) => points.map((p) => /** @type {[number, number]} */ ([p.at / 1000, p.heightM])))]);
  const right = width - 24, stepM = roundStep((highestM - lowestM) / 6), ceilingM = (Math.floor(highestM / stepM + 0.1) + 1) * stepM;
  const leastS = ((lastS - firstS) * 62) / (right - left), stepS = timeSteps.find((step) => step >= leastS) ?? 3600 * roundStep(leastS / 3600);
  const x = (/** @type {number} */ s) => left + (right - left) * Math.min(1, Math.max(0, (s - firstS) / (lastS - firstS)));
  const y = (/** @type {number} */ m) => bottom - ((bottom - top) * (m - lowestM)) / (ceilingM - lowestM);
  /** @type {(className: string, spans: import("./figures.js").Span[]) => Element} */
  const bands = (className, spans) => shape("path", {
    class: className, d: [...new Set(spans.map((span) => `M${x(span.elapsed_s).toFixed(1)},${top}V${bottom}H${Math.max(x(span.elapsed_s) + 1.5, x(span.elapsed_s + span.duration_s)).toFixed(1)}V${top}Z`))].join(""),
  });
  const levels = multiples(stepM, lowestM, ceilingM), times = multiples(stepS, firstS, lastS), svg = drawing(className, [width, height], "Height above home through the flight");
  svg.append(
    bands("gap-band", gaps), bands("breach-band", breaches),
    shape("path", { class: "grid", d: [...levels.map((m) => `M${left},${y(m)}H${right}`), ...times.map((s) => `M${x(s)},${top}V${bottom + 4}`)].join("") }),
    shape("rect", { class: "frame", x: left, y: top, width: right - left, height: bottom - top }),
    ...levels.map((m) => shape("text", { class: "axis flush", x: left - 6, y: y(m) + 3.5 }, `${m} m`)),
    ...times.map((s) => shape("text", { class: "axis centred", x: x(s), y: bottom + 15 }, stopwatch(s))),
    trackLines(stretches, (point) => [x(point.at / 1000), y(point.heightM)]),
  );
  let free = 0;
  breaches.forEach(({ elapsed_s }, i) => {
    if (x(elapsed_s) < free) return;
    svg.append(badge([x(elapsed_s), top - 11], i + 1));
    free = x(elapsed_s) + 19;
  });
  return svg;
}

/**
 * @param {Stretch[]} stretches
 * @param {Figures} figures
 */
export function showProfile(stretches, figures) {
  if (stretches.length === 0) {
    byId("profile").append("No height is on record.");
    return;
  }
  const notes = ["Time is from the start of the flight. Home is where the autopilot counts from, so this is not the height above the ground below.",
    figures.breaches.length > 0 && "Solid bands are breaches.", figures.gaps.length > 0 && "Dotted bands are gaps."];
  byId("profile").append(...Object.entries(widths).map(([className, width]) => draw(stretches, figures, className, width)), element("p", "note", notes.filter(Boolean).join(" ")));
}
