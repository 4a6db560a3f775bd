// The daemon's API, as far as the page uses it.

/**
 * @typedef {[number, number]} LatLng
 * @typedef {{lat: number, lng: number, height_m: number, north_m_s: number, east_m_s: number}} Position
 * @typedef {{code: string, severity: string, message: string, fix: string}} Problem
 * @typedef {{polygon_id: string, name: string, ring: LatLng[], holes?: LatLng[][], filled?: boolean, permitted: boolean, effect: string, rules_text?: string, begins_in_s?: number}} Piece
 * @typedef {{direction: string, distance_m: number}} WayOut
 * @typedef {{from: LatLng, to: LatLng, radius_m?: number, conflict: boolean}} Leg
 * @typedef {{leg: number, kind: string, from: string, to: string, zone: string, lat: number, lng: number}} Conflict
 * @typedef {{centre: LatLng | null, zones: Piece[] | null, truncated: boolean, track: LatLng[] | null, mission: Leg[] | null, way_home: Leg[] | null}} Surroundings
 * @typedef {{breach: boolean, points: LatLng[]}} Stretch
 * @typedef {{zone: string, elapsed_s: number, doubtful: boolean, at: LatLng | null}} Breach
 * @typedef {{centre: LatLng | null, extent_m: number, whole: boolean, track: Stretch[], breaches: Breach[], zones: Piece[], truncated: boolean}} FlightMap
 *
 * @typedef {object} Status
 * @property {string} serial
 * @property {string} cluster
 * @property {string} state
 * @property {string} [reason]
 * @property {string} [zone]
 * @property {"above" | "below" | "advisory" | "imminent"} [lies]
 * @property {number} [distance_m]
 * @property {number} [seconds]
 * @property {WayOut | null} [way_out]
 * @property {string} [doubt]
 * @property {{source: string, above_ground_m: [number, number] | null}} [height]
 * @property {number} [headroom_m]
 * @property {number} [over_ceiling_m]
 * @property {{zone: string, seconds: number, distance_m: number, way_out?: WayOut}} [upcoming]
 * @property {{zone: string, reference: string} | null} [permit]
 * @property {{zone: string, distance_m: number}} [nearest]
 * @property {string} [publish]
 * @property {string} action
 * @property {{state: string, reason: string}} protection
 * @property {boolean} [not_held]
 * @property {{state: string, reason?: string, conflicts: Conflict[]}} mission
 * @property {{state: string, reason?: string, zone?: string}} way_home
 * @property {number} warn_distance_m
 * @property {number} lookahead_s
 * @property {{linked: boolean, armed: boolean, airborne: boolean, fix_type: number, satellites: number}} vehicle
 * @property {Position | null} position
 * @property {{synced: boolean, count: number, age_s: number | null}} zones
 * @property {{name: string, path?: string, ok: boolean}[] | null} [sources]
 * @property {{pending: number, confirmed: number}} logs
 * @property {{lamports: number | null} | null} wallet
 * @property {Problem[] | null} health
 *
 * @typedef {object} Flight
 * @property {string} id
 * @property {string} [start]
 * @property {number} duration_s
 * @property {number} distance_m
 * @property {number} breaches
 * @property {string} upload
 */

/** An answer other than 200. */
export class Refusal extends Error {
  /** @param {number} status */
  constructor(status) {
    super(`HTTP ${status}`);
    this.status = status;
  }
}

/**
 * @param {string} path
 * @param {number} timeoutMs covers the body too
 * @returns {Promise<unknown>}
 */
export async function get(path, timeoutMs) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), timeoutMs);
  try {
    const response = await fetch(path, { cache: "no-store", signal: controller.signal });
    if (!response.ok) throw new Refusal(response.status);
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

/** @param {number} timeoutMs */
export const getStatus = (timeoutMs) => /** @type {Promise<Status>} */ (get("v1/status", timeoutMs));

/** @param {number} radiusM */
export const getSurroundings = (radiusM) => /** @type {Promise<Surroundings>} */ (get(`v1/map?radius_m=${Math.ceil(radiusM)}`, 8000));

/**
 * @param {string} id
 * @param {number} radiusM
 */
export const getFlightMap = (id, radiusM) => /** @type {Promise<FlightMap>} */ (get(`v1/flights/${encodeURIComponent(id)}/map?radius_m=${Math.ceil(radiusM)}`, 15000));

export const getFlights = () => /** @type {Promise<{flights: Flight[] | null}>} */ (get("v1/flights", 15000));

/**
 * Runs task for ever, with a pause between runs.
 * @param {number} pauseMs
 * @param {() => Promise<void>} task
 */
export function repeat(pauseMs, task) {
  void task().finally(() => setTimeout(repeat, pauseMs, pauseMs, task));
}
