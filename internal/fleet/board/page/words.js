// What a drone's row and a flight's row say. What is not known is said to be so.
import { count, distance, duration, minutesAndSeconds, printable } from "./text.js";

/**
 * @typedef {import("./fleet-api.js").Drone} Drone
 * @typedef {import("./fleet-api.js").Flight} Flight
 */

/** @param {string} time in UTC, as in the logbook and the problems */
export const moment = (time) => `${time.slice(0, 10)} ${time.slice(11, 16)} UTC`;

/** @param {Drone} drone */
export const usesDigests = ({ publishes }) => publishes.includes("digest");

/**
 * @param {Drone} drone
 * @param {number | null} n
 * @param {string} one
 * @param {string} many
 */
function tally(drone, n, one, many) {
  if (n === null) return `${many} not known`;
  return (drone.partial && n > 0 ? "at least " : "") + count(n, one, many);
}

/** @param {Drone} drone */
export const flightCount = (drone) => tally(drone, drone.flights, "flight", "flights");

/** @param {Drone} drone */
const mayLackFlying = ({ partial, problems }) => partial || problems.some(({ code }) => /^(missing_|flight_unfinished|chain_restarted)/.test(code));

/** @param {Drone} drone */
export const mayHideBreaches = (drone) => mayLackFlying(drone) || drone.unwatched_flights > 0;

/** @param {Drone} drone */
export function breachCount(drone) {
  const counted = tally(drone, drone.breaches, "breach", "breaches");
  if (drone.breaches === null || !mayHideBreaches(drone)) return counted;
  return [
    `${counted} recorded`,
    drone.unwatched_flights > 0 && `${count(drone.unwatched_flights, "flight")} not fully watched`,
    mayLackFlying(drone) && "some flying not known",
  ].filter(Boolean).join(", ");
}

/** @param {Drone} drone */
export function lastFlight({ last_flight: last, last_published: sent, flights, publishes, partial }) {
  if (last) return `last ${moment(last)}`;
  if (flights) return "last flight undated";
  if (publishes === "digest" && sent) return `last sent ${moment(sent)}`;
  return partial ? "last flight not known" : "none on chain";
}

/** @param {Drone} drone */
export function funds({ lamports, hours_left: hours, rate_assumed: assumed }) {
  if (lamports === null) return "balance not known";
  const left = hours === null ? "" : `, ${assumed ? "about " : ""}${(Math.floor(hours * 10) / 10).toFixed(1)} h of flying`;
  return `${(lamports / 1e9).toFixed(4)} SOL${left}`;
}

/** @param {import("./fleet-api.js").Live} live of a drone that answered */
export const now = ({ state, zone, reason, flying, protection, unsent_logs: unsent, publish }) => [
  [state, zone || reason].filter(Boolean).join(": "),
  flying === undefined ? "not known whether flying" : flying ? "flying" : "on the ground",
  `protection ${[protection?.state ?? "not known", protection?.state !== "off" && protection?.reason].filter(Boolean).join(": ")}`,
  unsent !== undefined && `${count(unsent, "log")} unsent`,
  publish && `publishing: ${publish}`,
].filter(Boolean).map((part) => printable(String(part))).join(" · ");

/** @param {Flight} flight */
export const flightTitle = ({ start }) => (start ? moment(start) : "Undated flight");

/** @param {Flight} flight */
export const flightSummary = ({ duration_s: durationS, distance_m: distanceM, breaches, gaps, watched, verdict }) => [
  duration(durationS),
  distance(distanceM),
  breaches.length > 0 || watched ? count(breaches.length, "breach", "breaches") : "no breach recorded, but not fully watched",
  gaps.length > 0 && count(gaps.length, "gap"),
  `record ${verdict}`,
].filter(Boolean).join(" · ");

/** @param {Flight["breaches"][number]} breach */
export const breachLine = ({ zone, elapsed_s: elapsedS, duration_s: durationS, doubtful }) =>
  `Breach at ${minutesAndSeconds(elapsedS)} for ${duration(durationS)}${doubtful ? " (doubtful: the position had jumped)" : ""}: ${printable(zone)}`;
