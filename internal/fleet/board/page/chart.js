// The fleet's map: where it looks, and what it fetches to fill that.
import { draw } from "./draw.js";
import { getExtent, getMap } from "./fleet-api.js";
import { metresPerDegree, shortWay } from "./geometry.js";
import { followGestures } from "./gestures.js";
import { byId, count, minutesAndSeconds, printable, setText } from "./text.js";
import { showZones, zonesOf } from "./zonelist.js";

/**
 * @typedef {import("./api.js").LatLng} LatLng
 * @typedef {import("./geometry.js").XY} XY
 * @typedef {import("./fleet-api.js").FleetMap} FleetMap
 */

const minRadiusM = 25, minFitM = 150, maxRadiusM = 10_000_000, maxLat = 85;
const reach = 1.3; // how far past the edges it fetches
const settleMs = 150;
const manyTracks = 100; // at full width they would hide the zones

const canvas = /** @type {HTMLCanvasElement} */ (byId("map"));
/** @type {LatLng} */
let centre = [0, 0];
/** @type {FleetMap | null} */
let shown = null;
/** @type {import("./draw.js").Zone[]} */
let zones = [];
/** @type {import("./fleet-api.js").Selection} */
let selection = {};
let radiusM = maxRadiusM, fitting = true, failed = false, outdated = false, asked = 0, answered = 0, frame = 0, settling = 0;

/** @returns {XY} degrees of longitude and of latitude in a pixel */
function perPixel() {
  const metres = (2 * radiusM) / Math.max(1, Math.min(canvas.clientWidth, canvas.clientHeight)), [perLng, perLat] = metresPerDegree(centre[0]);
  return [metres / perLng, metres / perLat];
}

function boxInView() {
  const [perX, perY] = perPixel(), [lat, lng] = centre;
  const across = Math.min(180, (reach * perX * Math.max(1, canvas.clientWidth)) / 2), up = (reach * perY * Math.max(1, canvas.clientHeight)) / 2;
  return [Math.max(-90, lat - up), lng - across, Math.min(90, lat + up), lng + across];
}

/**
 * @param {number} lat
 * @param {number} lng
 */
function centreOn(lat, lng) {
  centre = [Math.max(-maxLat, Math.min(maxLat, lat)), shortWay(lng)];
}

/** @param {import("./fleet-api.js").Box} box */
function fit({ south, west, north, east }) {
  centreOn((south + north) / 2, (west + east) / 2);
  const [perLng, perLat] = metresPerDegree(centre[0]), width = Math.max(1, canvas.clientWidth), height = Math.max(1, canvas.clientHeight);
  const neededM = (Math.min(width, height) / 2) * Math.max(((east - west) * perLng) / width, ((north - south) * perLat) / height);
  radiusM = Math.min(maxRadiusM, Math.max(minFitM, 1.5 * neededM));
}

/**
 * @param {import("./pen.js").Sheet} sheet
 * @param {import("./paths.js").Place} place
 */
function drawDots({ pen, colour }, place) {
  [pen.fillStyle, pen.globalAlpha] = [colour("binds-edge"), 0.6];
  for (const dot of shown?.zone_dots ?? []) {
    const [[x, y]] = place([dot]);
    pen.fillRect(x - 1.5, y - 1.5, 3, 3);
  }
  [pen.fillStyle, pen.globalAlpha] = [colour("accent"), 1];
  for (const dot of shown?.flight_dots ?? []) {
    pen.beginPath();
    pen.arc(...place([dot])[0], shown?.crowded ? 2 : 5, 0, 2 * Math.PI);
    pen.fill();
  }
}

/** @param {FleetMap} map */
function marksOf({ breaches, start }) {
  const marks = breaches.map(({ at, serial, elapsed_s: elapsedS, doubtful }) => {
    const name = selection.flight ? `Breach ${minutesAndSeconds(elapsedS)}` : selection.owner ? "" : printable(serial);
    return { at, glyph: "✕", label: doubtful ? `${name} (doubtful)`.trim() : name };
  });
  return start ? [...marks, { at: start, glyph: "S", label: "Start" }] : marks;
}

function note() {
  if (failed) return "The map could not be read";
  if (!shown) return "Loading the map";
  return [
    !shown.zones_known && "The zones are not known",
    selection.owner && shown.flights === 0 && "No track to show",
    shown.truncated && "Smaller zones are dots: zoom in",
    shown.crowded > 0 && `${count(shown.crowded, "older flight is a dot", "older flights are dots")}: zoom in or select a drone`,
  ].filter(Boolean).join(". ");
}

function redraw() {
  const track = shown?.track ?? [], paths = { track, trackWidth: track.length > manyTracks ? 1 : 3, mission: [], wayHome: [], marks: shown ? marksOf(shown) : [] };
  const undrawn = !shown?.zones_known || failed ? "Not known." : shown.zone_dots.length > 0 ? "Zoom in to list those that are dots." : "";
  showZones(draw(canvas, shown && { centre, radiusM, zones, paths, aircraft: null, roaming: true, overlay: drawDots }), undrawn);
  setText("map-note", note());
  setText("centre", `${centre[0].toFixed(4)}, ${centre[1].toFixed(4)}`);
  byId("zoom-auto").setAttribute("aria-pressed", String(fitting));
}

/** Fetches what is in view. Only the latest question's answer is drawn. */
async function load() {
  const turn = ++asked;
  outdated = false;
  try {
    const extent = fitting ? (await getExtent(selection)).extent : null;
    if (turn !== asked) return;
    if (extent && fitting) fit(extent);
    const map = await getMap(selection, boxInView(), reach * Math.max(1, canvas.clientWidth, canvas.clientHeight));
    if (turn !== asked) return;
    [shown, zones, failed] = [map, zonesOf(map.zones), false];
  } catch {
    if (turn !== asked) return;
    failed = true;
  }
  answered = turn;
  redraw();
}

function moved() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(redraw);
  clearTimeout(settling);
  settling = setTimeout(load, settleMs);
}

/**
 * @param {XY} from
 * @param {XY} to
 * @param {number} magnify
 */
function move(from, to, magnify) {
  const before = perPixel();
  radiusM = Math.max(minRadiusM, Math.min(maxRadiusM, radiusM / magnify));
  const after = perPixel();
  centreOn(centre[0] - from[1] * before[1] + to[1] * after[1], centre[1] + from[0] * before[0] - to[0] * after[0]);
  fitting = false;
  moved();
}

/** @param {boolean} changed whether the server has new flights or zones */
export function refreshChart(changed) {
  outdated = outdated || changed;
  // On a slow link, asking again before the answer would never draw one.
  if ((outdated || failed) && answered === asked) void load();
}

/** @param {import("./fleet-api.js").Selection} next */
export function showOnChart(next) {
  [selection, fitting] = [next, true];
  void load();
}

followGestures(canvas, move);
byId("zoom-in").addEventListener("click", () => move([0, 0], [0, 0], 2));
byId("zoom-out").addEventListener("click", () => move([0, 0], [0, 0], 0.5));
byId("zoom-auto").addEventListener("click", () => showOnChart(selection));
new ResizeObserver(moved).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
