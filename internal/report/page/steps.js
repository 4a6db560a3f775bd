// The one pass over a flight's entries that "Figures" in docs/record-format.md describes, in plain numbers.

import { hex } from "./record.js";

/**
 * @typedef {{lat: number, lng: number}} Place
 * @typedef {Place & {type: "point", onEarth: boolean, heightM: number, altitudeM: number, speedMS: number, satellites: number, accuracyM: number, fixType: number}} Point
 * @typedef {{type: "date", offset: number | null, source: number}} DateStep its offset is Unix time less `at`, if it is usable
 * @typedef {{type: "event", kind: string, zone: string, detail: string}} EventStep
 * @typedef {Point | DateStep | EventStep | {type: "gap", until: number, reason: string} | {type: "zones", slot: bigint, digest: string} | {type: "skip"}} Content
 * @typedef {Content & {at: number, offset: number | null}} Step with the offset of the Date in force. A skip is at the clock
 * @typedef {{steps: Step[], firstOffset: number | null, lastOffset: number | null, clock: number}} Pass
 */

const lastUnixMs = 253402300799999;
export const states = ["clear", "warning", "breach", "unknown"];

/** Over so many milliseconds with no point, the track is broken. */
export const longestStep = 2000;

/** @param {bigint} n */
const clamped = (n) => Math.max(-1e12, Math.min(1e12, Number(n)));

/** @param {string} text */
export const tidied = (text) => text.replace(/\ufffd+/g, "\ufffd");

/** @param {import("./record.js").DateEntry} date */
const offsetOf = ({ at, unixMs, source }) => (source !== 0 && unixMs >= 0 && unixMs <= lastUnixMs ? Number(unixMs) - clamped(at) : null);

/**
 * @param {number} at
 * @param {number | null} offset
 */
export const dateOf = (at, offset) => (offset === null || at + offset < 0 || at + offset > lastUnixMs ? null : new Date(at + offset).toISOString());

/**
 * @param {import("./record.js").Entry} entry
 * @returns {Content}
 */
function contentOf(entry) {
  switch (entry.type) {
    case "date": return { type: "date", offset: offsetOf(entry), source: entry.source };
    case "zones": return { type: "zones", slot: entry.slot, digest: hex(entry.digest) };
    case "event": return { type: "event", kind: entry.kind, zone: tidied(entry.zone), detail: tidied(entry.detail) };
    case "gap": return { type: "gap", until: clamped(entry.until), reason: tidied(entry.reason) };
  }
  const [, latE7, lngE7, height, altitude, speed, satellites, accuracy] = entry.fields, lat = Number(latE7) / 1e7, lng = Number(lngE7) / 1e7;
  return {
    type: "point", lat, lng, onEarth: Math.abs(lat) <= 90 && Math.abs(lng) <= 180, heightM: clamped(height) / 10, altitudeM: clamped(altitude) / 10,
    speedMS: Number(speed) / 10, satellites: Number(satellites), accuracyM: Number(accuracy) / 10, fixType: entry.fixType,
  };
}

/**
 * @param {import("./record.js").Segment[]} segments
 * @returns {Pass}
 */
export function passOver(segments) {
  const firstDate = segments.flatMap((segment) => segment.entries).find((entry) => entry.type === "date");
  const firstOffset = firstDate ? offsetOf(firstDate) : null;
  /** @type {Step[]} */
  const steps = [];
  let offset = firstOffset, clock = 0, due = 0n;
  for (const { index, entries } of segments) {
    if (index !== due) steps.push({ type: "skip", at: clock, offset });
    due = index + 1n;
    for (const entry of entries) {
      const content = contentOf(entry), at = clamped(entry.at);
      if (content.type === "date") offset = content.offset;
      if (content.type === "point" || content.type === "event") clock = Math.max(clock, at);
      if (content.type === "gap") clock = Math.max(clock, content.until);
      steps.push(Object.assign(content, { at, offset }));
    }
  }
  return { steps, firstOffset, lastOffset: offset, clock };
}
