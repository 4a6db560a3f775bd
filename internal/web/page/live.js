// The live map's scene: the aircraft, and the zones and paths last fetched.
import { getSurroundings } from "./api.js";
import { edgeDistance, project } from "./geometry.js";
import { printable } from "./text.js";
import { zonesOf } from "./zonelist.js";

/**
 * @typedef {import("./api.js").LatLng} LatLng
 * @typedef {import("./api.js").Leg} Leg
 * @typedef {import("./api.js").Status} Status
 */

const minAutoM = 150, maxAutoM = 3000;
const maxTrackPoints = 5000, maxMarks = 50;

/** @type {Status | null} null when contact is lost */
let status = null;
/** @type {LatLng | null} */
let centre = null;
/** @type {import("./draw.js").Zone[]} */
let zones = [];
/** @type {LatLng[]} */
let track = [];
/** @type {{mission: Leg[], wayHome: Leg[]}} */
let legs = { mission: [], wayHome: [] };
let zonesNote = "Loading zones";
let asked = 0, answered = 0;

/** Drops what was fetched before the live map was put away. */
export function forgetSurroundings() {
  [zones, legs, zonesNote] = [[], { mission: [], wayHome: [] }, "Loading zones"];
}

/** @param {Status | null} latest */
export function noteStatus(latest) {
  status = latest;
  if (!latest) legs = { mission: [], wayHome: [] };
  if (!latest?.position) return;
  const { lat, lng } = latest.position;
  if (centre?.[0] !== lat || centre[1] !== lng) track = [...track.slice(-maxTrackPoints), [lat, lng]];
  centre = [lat, lng];
}

/**
 * The mission matters before take-off, and the way home when it is blocked and no zone is at hand.
 * @param {Status} status
 * @param {LatLng} here
 */
function legsReachM({ state, vehicle, way_home: home }, here) {
  const wanted = !vehicle.airborne ? legs.mission : home.state === "breach" && state === "clear" ? legs.wayHome : [];
  return wanted.reduce((most, leg) => Math.max(most, Math.hypot(...project([leg.to], here)[0]) + (leg.radius_m ?? 0)), 0);
}

/** @type {import("./map.js").View} */
export const live = {
  // Enough for the look-ahead and the nearest zone, or the way out.
  neededM() {
    const here = centre;
    if (!here || !status?.position) return null;
    const aheadM = Math.hypot(status.position.east_m_s, status.position.north_m_s) * status.lookahead_s;
    const binding = zones.filter((zone) => zone.look === "binds" || zone.look === "permitted");
    const nearestM = (binding.length > 0 ? binding : zones).flatMap((zone) => zone.polygons.flatMap((polygon) => polygon.rings)).reduce((least, ring) => Math.min(least, edgeDistance(project(ring, here))), Infinity);
    const zoneM = Math.min(Math.max(nearestM, status.way_out?.distance_m ?? 0), maxAutoM);
    return Math.max(minAutoM, 1.15 * aheadM, 1.3 * (nearestM > maxAutoM && status.state !== "breach" ? 500 : zoneM), 1.5 * status.warn_distance_m, legsReachM(status, here));
  },

  scene(radiusM) {
    const position = status?.position, named = printable(status?.zone ?? "");
    zones.sort((a, b) => Number(b.name === named) - Number(a.name === named));
    /** @type {import("./paths.js").Mark[]} */
    const marks = (status?.mission.conflicts ?? []).slice(0, maxMarks).map(({ leg, lat, lng }) => ({ at: [lat, lng], label: `Leg ${leg}`, glyph: "✕" }));
    return centre && {
      centre, radiusM, zones,
      paths: { ...legs, marks, track: track.length > 0 ? [{ breach: false, points: track }] : [] },
      aircraft: { velocity: position ? [position.east_m_s, position.north_m_s] : null, lookaheadS: status?.lookahead_s ?? 0 },
    };
  },

  note() {
    if (!status) return "Not live";
    if (!centre) return "Waiting for a position";
    return status.position ? zonesNote : "Last known position";
  },

  async load(radiusM) {
    const turn = ++asked;
    try {
      const found = await getSurroundings(Math.max(radiusM, maxAutoM));
      if (turn < answered || !status) return;
      answered = turn;
      zones = zonesOf(found.zones ?? []);
      legs = { mission: found.mission ?? [], wayHome: found.way_home ?? [] };
      if (!status.position) centre = found.centre;
      track = found.track ?? [];
      if (centre) track.push(centre);
      if (!found.centre || !status.zones.synced) zonesNote = zones.length > 0 ? "Some zones are not loaded" : "Zones not loaded";
      else zonesNote = found.truncated ? "Too many zones: some are not drawn" : "";
    } catch {
      legs = { mission: [], wayHome: [] };
      zonesNote = "Zones and routes may be missing";
    }
  },
};
