// What the map shows: the zones and track last fetched, and the zoom.
import { getSurroundings } from "./api.js";
import { draw } from "./draw.js";
import { edgeDistance, project } from "./geometry.js";
import { looks } from "./looks.js";
import { byId, printable, setText } from "./text.js";
import { showZones } from "./zonelist.js";

/**
 * @typedef {import("./api.js").LatLng} LatLng
 * @typedef {import("./draw.js").Zone} Zone
 */

const minRadiusM = 25, maxRadiusM = 25_000;
const minAutoM = 150, maxAutoM = 3000;
const maxTrackPoints = 5000;

const canvas = /** @type {HTMLCanvasElement} */ (byId("map"));
/** @type {import("./api.js").Status | null} */
let status = null;
/** @type {LatLng | null} */
let centre = null;
/** @type {Zone[]} */
let zones = [];
/** @type {LatLng[]} */
let track = [];
let radiusM = 300, automatic = true, inContact = false;
let zonesNote = "Loading zones";
let asked = 0, answered = 0;

/**
 * Joins the pieces of each zone.
 * @param {import("./api.js").Piece[]} pieces
 */
function zonesOf(pieces) {
  /** @type {Map<string, Zone>} */
  const byName = new Map();
  for (const { name, permitted, effect, rules_text: rules = "", begins_in_s: beginsInS = 0, ring, holes, filled } of pieces) {
    const look = permitted ? "permitted" : effect in looks ? effect : "binds", key = JSON.stringify([name, look, rules]);
    const zone = byName.get(key) ?? { name: printable(name), look, rules: printable(rules), beginsInS, polygons: [] };
    zone.polygons.push({ rings: [ring, ...(holes ?? [])], rule: filled ? "nonzero" : "evenodd" });
    byName.set(key, zone);
  }
  return [...byName.values()];
}

/**
 * Keeps the look-ahead and the nearest zone, or the way out, in view. It moves
 * only when well off, so that the scale does not hunt.
 * @param {LatLng} here
 * @param {number} aheadM
 */
function zoomToFit(here, aheadM) {
  const binding = zones.filter((zone) => zone.look === "binds" || zone.look === "permitted");
  const nearestM = (binding.length > 0 ? binding : zones).flatMap((zone) => zone.polygons.flatMap((polygon) => polygon.rings)).reduce((least, ring) => Math.min(least, edgeDistance(project(ring, here))), Infinity);
  const zoneM = Math.min(Math.max(nearestM, status?.way_out?.distance_m ?? 0), maxAutoM);
  const neededM = Math.max(minAutoM, 1.15 * aheadM, 1.3 * (nearestM > maxAutoM && status?.state !== "breach" ? 500 : zoneM), 1.5 * (status?.warn_distance_m ?? 0));
  if (radiusM < neededM || radiusM > 2 * neededM) radiusM = Math.min(1.25 * neededM, maxRadiusM);
}

function note() {
  if (!inContact) return "Not live";
  if (!centre) return "Waiting for a position";
  return status?.position ? zonesNote : "Last known position";
}

function redraw() {
  const position = inContact ? status?.position : null, lookaheadS = status?.lookahead_s ?? 0;
  /** @type {import("./geometry.js").XY | null} */
  const velocity = position ? [position.east_m_s, position.north_m_s] : null;
  if (automatic && centre && velocity) zoomToFit(centre, Math.hypot(...velocity) * lookaheadS);
  const named = printable(status?.zone ?? "");
  zones.sort((a, b) => Number(b.name === named) - Number(a.name === named));
  showZones(draw(canvas, centre && { centre, radiusM, zones, track, velocity, lookaheadS }));
  setText("map-note", note());
}

/** @param {import("./api.js").Status | null} latest null when contact is lost */
export function showOnMap(latest) {
  if (!latest && !inContact) return setText("map-note", note());
  inContact = latest !== null;
  status = latest ?? status;
  if (latest?.position) {
    const { lat, lng } = latest.position;
    if (centre?.[0] !== lat || centre[1] !== lng) track = [...track.slice(-maxTrackPoints), [lat, lng]];
    centre = [lat, lng];
  }
  redraw();
}

/** Fetches the zones out to the map's corners and beyond, and the daemon's track. */
export async function refreshMap() {
  const { clientWidth: width, clientHeight: height } = canvas;
  const cornerM = (radiusM * Math.hypot(width, height)) / Math.max(1, Math.min(width, height));
  const turn = ++asked;
  try {
    const found = await getSurroundings(Math.max(cornerM + 500, maxAutoM));
    if (turn < answered) return;
    answered = turn;
    zones = zonesOf(found.zones ?? []);
    if (!status?.position) centre = found.centre;
    track = found.track ?? [];
    if (centre) track.push(centre);
    if (!found.centre || !status?.zones.synced) zonesNote = zones.length > 0 ? "Some zones are not loaded" : "Zones not loaded";
    else zonesNote = found.truncated ? "Too many zones: some are not drawn" : "";
  } catch {
    zonesNote = "Zones on this map may be missing";
  }
  redraw();
}

/** @param {number | null} factor null hands the zoom back */
function zoom(factor) {
  automatic = factor === null;
  radiusM = Math.min(Math.max(radiusM * (factor ?? 1), minRadiusM), maxRadiusM);
  byId("zoom-auto").setAttribute("aria-pressed", String(automatic));
  redraw();
  void refreshMap();
}

byId("zoom-in").addEventListener("click", () => zoom(0.5));
byId("zoom-out").addEventListener("click", () => zoom(2));
byId("zoom-auto").addEventListener("click", () => zoom(automatic ? 1 : null));
new ResizeObserver(redraw).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
