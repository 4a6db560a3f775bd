// The logbook, newest first, with each flight's downloads.
import { getFlights } from "./api.js";
import { showPastFlight } from "./map.js";
import { byId, count, distance, duration, element, setText } from "./text.js";

/** @typedef {import("./api.js").Flight} Flight */

const pageSize = 5;
const formats = { record: "Record", geojson: "GeoJSON", kml: "KML", gpx: "GPX", csv: "CSV" };
/** @type {Record<string, string>} */
const uploads = { open: "in progress", pending: "waiting to upload", anchored: "on chain", off: "kept on board" };

/** @type {Flight[]} */
let flights = [];
/** @type {Map<string, HTMLElement>} */
let rows = new Map();
let limit = pageSize;

/** @param {Flight} flight */
const titleOf = ({ start }) => (start ? new Date(start).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" }) : "Undated");

/** @param {Flight} flight */
function newRow(flight) {
  const { id } = flight, view = element("button", "", "Map");
  view.setAttribute("aria-label", `Map of flight ${id}`);
  view.addEventListener("click", () => showPastFlight(id, titleOf(flights.find((latest) => latest.id === id) ?? flight)));
  const links = Object.entries(formats).map(([format, label]) => {
    const link = element("a", "", label);
    link.href = `v1/flights/${encodeURIComponent(id)}/${format}`;
    link.download = "";
    link.setAttribute("aria-label", `${label} of flight ${id}`);
    return link;
  });
  return element("li", "", element("div", "", element("b", ""), element("p", "quiet")), element("div", "downloads", view, ...links));
}

/**
 * Reuses a flight's row, so that a link keeps its focus.
 * @param {Flight} flight
 */
function rowOf(flight) {
  const row = rows.get(flight.id) ?? newRow(flight);
  const [title, summary] = row.children[0].children;
  // An open flight's summary lags, so it cannot vouch for "no breach".
  const breaches = flight.breaches > 0 || flight.upload !== "open" ? [count(flight.breaches, "breach", "breaches")] : [];
  setText(title, titleOf(flight));
  setText(summary, [duration(flight.duration_s), distance(flight.distance_m), ...breaches, uploads[flight.upload] ?? flight.upload].join(" · "));
  return row;
}

function show() {
  rows = new Map(flights.slice(0, limit).map((flight) => [flight.id, rowOf(flight)]));
  const list = byId("flights"), wanted = [...rows.values()];
  if (wanted.length !== list.children.length || wanted.some((row, i) => row !== list.children[i])) list.replaceChildren(...wanted);
  byId("more").hidden = flights.length <= limit;
  setText("logbook-note", flights.length > 0 ? "" : "No flights yet.");
}

/** @param {Flight} flight */
const startOf = (flight) => (flight.start ? Date.parse(flight.start) : Number.MAX_SAFE_INTEGER);

export async function refreshLogbook() {
  try {
    flights = ((await getFlights()).flights ?? []).sort((a, b) => startOf(b) - startOf(a));
    show();
  } catch {
    setText("logbook-note", "The logbook could not be read. Retrying.");
  }
}

byId("more").addEventListener("click", () => {
  limit += 4 * pageSize;
  show();
});
