// What a flight says, exactly as "Figures" in docs/record-format.md defines it.

import { dateOf, longestStep, states } from "./steps.js";

/**
 * @typedef {import("./steps.js").Pass} Pass
 * @typedef {import("./steps.js").Place} Place
 * @typedef {{at: number, offset: number | null}} Moment
 * @typedef {{start: string | null, elapsed_s: number, duration_s: number}} Span
 * @typedef {Span & {zone: string, doubtful: boolean, doubt: string, place: Place | null, overlaps: boolean, until: string}} Breach
 * @typedef {Span & {kind: string, detail: string}} Doubt
 * @typedef {ReturnType<typeof figuresOf>} Figures
 */

const noZones = ["0".repeat(64), "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"];

/**
 * @param {Moment} from
 * @param {number} [until]
 * @returns {Span}
 */
const span = ({ at, offset }, until = at) => ({ start: dateOf(at, offset), elapsed_s: at / 1000, duration_s: Math.max(0, until - at) / 1000 });

/**
 * @param {Span | null} open
 * @param {number} at
 */
function end(open, at) {
  if (open) open.duration_s = Math.max(0, at - Math.round(open.elapsed_s * 1000)) / 1000;
  return null;
}

/** @param {Place} place */
function cartesian({ lat, lng }) {
  const radian = Math.PI / 180, e2 = 6.69437999014e-3, sin = Math.sin(lat * radian), n = 6378137 / Math.sqrt(1 - e2 * sin * sin);
  const fromAxis = n * Math.cos(lat * radian);
  return [fromAxis * Math.cos(lng * radian), fromAxis * Math.sin(lng * radian), n * (1 - e2) * sin];
}

/** @param {Place[]} places */
function distanceAlong(places) {
  const diameter = 2 * 6371008.8, ends = places.map(cartesian);
  const chords = ends.slice(1).map((to, i) => Math.hypot(...to.map((value, axis) => value - ends[i][axis])));
  return Math.round(10 * chords.reduce((sum, chord) => sum + diameter * Math.asin(Math.min(1, chord / diameter)), 0)) / 10;
}

/**
 * @param {Pass} pass
 * @param {boolean} disarmed
 */
function breachesOf({ steps, clock }, disarmed) {
  /** @type {Breach[]} */
  const breaches = [];
  /** @type {Map<string, Breach>} */
  const open = new Map();
  /** @type {{breach: Breach, at: number}[]} */
  let unplaced = [];
  /** @type {(Place & Moment) | null} */
  let before = null;
  let since = 0, totalMs = 0;
  /** @type {(breach: Breach, at: number, until: string) => void} */
  const endOne = (breach, at, until) => {
    end(breach, at);
    breach.until = until;
  };
  /** @type {(at: number, until: string) => void} */
  const endAll = (at, until) => {
    if (open.size > 0) totalMs = Math.min(1e12, totalMs + Math.max(0, at - since));
    for (const breach of open.values()) endOne(breach, at, until);
    open.clear();
  };
  for (const step of steps) {
    if (step.type === "skip") endAll(step.at, "missing");
    if (step.type === "point" && step.onEarth) {
      for (const { breach, at } of unplaced) {
        if (!before || Math.abs(step.at - at) < Math.abs(before.at - at)) breach.place = { lat: step.lat, lng: step.lng };
      }
      [unplaced, before] = [[], step];
    }
    if (step.type !== "event" || !states.includes(step.kind)) continue;
    if (step.kind !== "breach") {
      endAll(step.at, step.kind === "unknown" ? "unknown" : "left");
      continue;
    }
    const doubtful = step.detail === "doubtful", overlaps = open.size > 0, same = open.get(step.zone);
    if (overlaps) breaches[breaches.length - 1].overlaps = true; // any other that is open overlaps that one
    else since = step.at;
    if (same) endOne(same, step.at, "left");
    const breach = { zone: step.zone, ...span(step), doubtful, doubt: doubtful ? "" : step.detail, place: before && { lat: before.lat, lng: before.lng }, overlaps, until: "" };
    breaches.push(breach);
    open.set(step.zone, breach);
    unplaced.push({ breach, at: step.at });
  }
  endAll(clock, disarmed ? "disarmed" : "cut");
  return { breaches, breach_s: totalMs / 1000 };
}

/**
 * Those that begin during the pass.
 * @param {Pass} pass
 */
function doubtsOf({ steps, clock, lastOffset }) {
  /** @type {Doubt[]} */
  const doubts = [];
  /** @type {(kind: string, from: Moment, detail?: string) => Doubt} */
  const begin = (kind, from, detail = "") => (doubts[doubts.length] = { kind, ...span(from), detail });
  /** @type {Record<"unjudged" | "zoneless" | "pointless", Doubt | null>} */
  const open = { unjudged: null, zoneless: null, pointless: null };
  let filled = 0, pointlessUntil = 0, lastAt = -Infinity, implausible = false, stated = false, fromFiles = false, fromChain = false;
  /** @type {number | null} */
  let usableOffset = null;
  /** @param {Moment} moment */
  const reach = ({ at, offset }) => {
    if (at - filled <= longestStep) return;
    if (!open.pointless || pointlessUntil !== filled) open.pointless = begin("no_points", { at: filled, offset });
    end(open.pointless, (pointlessUntil = at));
  };
  for (const step of steps) {
    switch (step.type) {
      case "skip":
        begin("missing", step);
        [open.unjudged, stated] = [end(open.unjudged, step.at), false];
        break;
      case "gap":
        reach(step);
        filled = Math.max(filled, step.until);
        break;
      case "point":
        reach(step);
        filled = Math.max(filled, step.at);
        if (!implausible && (implausible = !step.onEarth || step.at < lastAt)) begin("implausible", step);
        if (step.onEarth) lastAt = step.at;
        if (!stated && !open.unjudged) open.unjudged = begin("no_state", step);
        if (!fromFiles && !fromChain && !open.zoneless) open.zoneless = begin("no_zones", step);
        break;
      case "zones":
        fromChain = !noZones.includes(step.digest);
        break;
      case "date":
        if (step.offset === null) break;
        if (usableOffset !== null && Math.abs(step.offset - usableOffset) > 2000) begin("date_step", step, String(step.offset - usableOffset));
        usableOffset = step.offset;
        break;
      case "event":
        if (states.includes(step.kind)) [open.unjudged, stated] = [end(open.unjudged, step.at), true];
        if (step.kind === "unknown") open.unjudged = begin("unknown", step, step.detail);
        if (step.kind === "moved") begin("moved", step, step.detail);
        if (step.kind === "source") fromFiles = true;
    }
    if (fromFiles || fromChain) open.zoneless = end(open.zoneless, step.at);
  }
  reach({ at: clock, offset: lastOffset });
  end(open.unjudged, clock);
  end(open.zoneless, clock);
  return doubts;
}

/**
 * @param {import("./record.js").Checked} checked
 * @param {Pass} pass
 */
export function figuresOf({ verdict, segments }, pass) {
  const final = segments[segments.length - 1], whole = span({ at: 0, offset: pass.firstOffset }, pass.clock), ending = dateOf(pass.clock, pass.lastOffset);
  const points = pass.steps.flatMap((step) => (step.type === "point" && step.onEarth ? [step] : []));
  /** @param {"heightM" | "altitudeM"} field */
  const top = (field) => (points.length > 0 ? points.reduce((most, point) => Math.max(most, point[field]), -Infinity) : null);
  const gaps = pass.steps.flatMap((step) => (step.type === "gap" ? [{ ...span(step, step.until), reason: step.reason }] : []));
  const permits = pass.steps.flatMap((step) => (step.type === "event" && step.kind === "permit"
    ? [{ zone: step.zone, start: dateOf(step.at, step.offset), elapsed_s: step.at / 1000, reference: step.detail }] : []));
  const doubts = doubtsOf(pass);
  const lasting = { no_track: points.length === 0, undated: !whole.start || !ending, cut_short: final?.cutShort, [verdict]: verdict !== "whole" };
  for (const [kind, holds] of Object.entries(lasting)) if (holds) doubts.push({ kind, ...whole, detail: "" });
  return {
    start: whole.start, end: ending, duration_s: whole.duration_s, place: points.length > 0 ? { lat: points[0].lat, lng: points[0].lng } : null,
    top_height_m: top("heightM"), top_altitude_m: top("altitudeM"), distance_m: distanceAlong(points),
    ...breachesOf(pass, Boolean(final?.last && !final.cutShort)), permits, gaps, doubts,
    watched: gaps.length === 0 && doubts.every(({ kind }) => ["date_step", "moved", "undated"].includes(kind)),
  };
}
