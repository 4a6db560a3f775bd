// The API of fleet serve, as far as the page uses it.
import { get } from "./api.js";

/**
 * @typedef {import("./api.js").LatLng} LatLng
 * @typedef {{code: string, message: string}} Problem
 * @typedef {{south: number, west: number, north: number, east: number}} Box
 * @typedef {{owner?: string, serial?: string, flight?: string}} Selection
 * @typedef {{cluster: string, read_at: string | null, drones: Drone[], warnings?: string[]}} Fleet
 *
 * @typedef {object} Live
 * @property {string} contact
 * @property {string} [state]
 * @property {string} [zone]
 * @property {string} [reason]
 * @property {{state: string, reason: string}} [protection]
 * @property {boolean} [flying]
 * @property {number} [unsent_logs]
 * @property {string} [publish]
 * @property {import("./api.js").Problem[]} [health]
 *
 * @typedef {object} Drone
 * @property {string} serial
 * @property {string} owner
 * @property {number | null} lamports
 * @property {number | null} flights
 * @property {number | null} breaches
 * @property {boolean} partial
 * @property {number} unwatched_flights
 * @property {string | null} last_flight
 * @property {string} publishes
 * @property {string | null} last_published
 * @property {number | null} hours_left
 * @property {boolean} rate_assumed
 * @property {Problem[]} problems
 * @property {Problem[]} notes
 * @property {Live} [live]
 *
 * @typedef {object} Flight
 * @property {string} key
 * @property {string} serial
 * @property {string} owner
 * @property {string | null} start
 * @property {number} duration_s
 * @property {number} distance_m
 * @property {{zone: string, elapsed_s: number, duration_s: number, doubtful: boolean}[]} breaches
 * @property {unknown[]} gaps
 * @property {string[]} doubt_words
 * @property {boolean} watched
 * @property {string} verdict
 *
 * @typedef {object} Progress
 * @property {{done: number, total: number, waited_s: number} | null} reading
 * @property {number | null} age_s
 * @property {number} next_s
 * @property {string} [error]
 * @property {{synced: boolean, count: number, age_s: number | null, progress?: {stage: string, done: number, total: number}, problems: string[]}} zones
 * @property {string} status_revision
 * @property {string} map_revision
 *
 * @typedef {object} FleetMap
 * @property {boolean} zones_known
 * @property {import("./api.js").Piece[]} zones
 * @property {LatLng[]} zone_dots
 * @property {boolean} truncated
 * @property {number} flights
 * @property {import("./api.js").Stretch[]} track
 * @property {LatLng[]} flight_dots
 * @property {number} crowded
 * @property {{at: LatLng, serial: string, elapsed_s: number, doubtful: boolean}[]} breaches
 * @property {LatLng | null} start
 */

/**
 * @param {string} path
 * @param {Record<string, string>} query
 */
const ask = (path, query) => get(`v1/${path}?${new URLSearchParams(query)}`, 20000);

export const getProgress = () => /** @type {Promise<Progress>} */ (get("v1/progress", 5000));

export const getFleet = () => /** @type {Promise<Fleet>} */ (get("v1/status", 10000));

/** @param {Selection} selection */
export const getFlights = (selection) => /** @type {Promise<{flights: Flight[]}>} */ (ask("flights", selection));

/** @param {Selection} selection */
export const getExtent = (selection) => /** @type {Promise<{extent: Box | null}>} */ (ask("extent", selection));

/**
 * @param {Selection} selection
 * @param {number[]} box south, west, north and east
 * @param {number} pixels along its longer side
 */
export const getMap = (selection, box, pixels) => /** @type {Promise<FleetMap>} */ (ask("map", { ...selection, box: box.join(","), pixels: String(Math.ceil(pixels)) }));
