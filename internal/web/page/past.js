// The scene of a flight from the logbook.
import { getFlightMap } from "./api.js";
import { count, minutesAndSeconds, printable, setLines, setText } from "./text.js";
import { zonesOf } from "./zonelist.js";

const minAutoM = 100;

/** @param {import("./api.js").Breach} breach */
const breachLine = ({ zone, elapsed_s: elapsedS, doubtful }) => `${minutesAndSeconds(elapsedS)} into the flight: ${printable(zone)}${doubtful ? " (doubtful: the position had jumped)" : ""}`;

/**
 * @param {import("./api.js").FlightMap} flight
 * @returns {import("./paths.js").Mark[]}
 */
function marksOf({ track, breaches }) {
  const entries = breaches.flatMap(({ at, elapsed_s: elapsedS }) => (at ? [{ at, label: `Breach ${minutesAndSeconds(elapsedS)}`, glyph: "✕" }] : []));
  return [...entries, { at: track[0].points[0], label: "Start", glyph: "S" }];
}

/**
 * @param {string} id
 * @param {string} title
 * @returns {import("./map.js").View}
 */
export function pastFlight(id, title) {
  /** @type {import("./api.js").FlightMap | null} */
  let flight = null;
  let loadedM = 0, failed = false;
  return {
    neededM: () => flight && Math.max(minAutoM, flight.extent_m),

    scene: (radiusM) => flight?.centre
      ? { centre: flight.centre, radiusM, zones: zonesOf(flight.zones), aircraft: null, paths: { track: flight.track, mission: [], wayHome: [], marks: marksOf(flight) } }
      : null,

    note() {
      if (failed) return "The flight could not be read";
      if (!flight) return "Loading the flight";
      if (!flight.centre) return "No position on record";
      if (flight.truncated) return "Too many zones: some are not drawn";
      return flight.whole ? "" : "Only part of the flight";
    },

    caption() {
      const breaches = flight?.breaches ?? [];
      // Part of a record cannot vouch for "no breach".
      setText("past-title", breaches.length > 0 || flight?.whole ? `${title} · ${count(breaches.length, "breach", "breaches")}` : title);
      setLines("past-breaches", breaches.length > 0 ? breaches.map(breachLine) : [flight?.whole ? "None." : "None in what could be read."]);
    },

    async load(radiusM) {
      if (radiusM <= loadedM) return;
      loadedM = radiusM;
      try {
        flight = await getFlightMap(id, radiusM);
        failed = false;
      } catch {
        [loadedM, failed] = [0, true];
      }
    },
  };
}
