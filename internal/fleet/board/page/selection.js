// Which drone and flight are selected, and the list of that drone's flights.
import { showOnChart } from "./chart.js";
import { getFlights } from "./fleet-api.js";
import { element, printable, setText } from "./text.js";
import { breachLine, flightSummary, flightTitle } from "./words.js";

/**
 * @typedef {import("./fleet-api.js").Drone} Drone
 * @typedef {import("./fleet-api.js").Flight} Flight
 */

const pageSize = 20;
const savedReports = "A report is saved as a file: open that, since a browser checks no signatures over plain HTTP.";
const list = Object.assign(element("ul", ""), { id: "flights" }), note = Object.assign(element("p", "quiet"), { id: "flights-note" });
const more = Object.assign(element("button", "", "Show older flights"), { id: "more", hidden: true }), owner = element("p", "quiet owner");
export const panel = element("div", "", owner, note, list, more);

/** @type {{owner: string, serial: string} | null} */
let drone = null;
/** @type {Flight[]} */
let flights = [];
let flightKey = "", limit = pageSize, listed = "", failed = false;

/** @param {Flight | null} flight null is all of the drone's */
function selectFlight(flight) {
  flightKey = flight?.key ?? "";
  for (const button of list.querySelectorAll("button")) button.setAttribute("aria-pressed", String(button.value === flightKey));
  setText("selected", drone ? [printable(drone.serial), flight && flightTitle(flight)].filter(Boolean).join(", ") : "All flights");
  showOnChart({ ...drone, ...(flight && { flight: flight.key }) });
}

/**
 * @param {Flight} flight
 * @param {"Record" | "Report"} kind
 */
function link(flight, kind) {
  const node = element("a", "", kind);
  node.href = `v1/flights/${flight.owner}/${flight.key}/${kind.toLowerCase()}`;
  node.setAttribute("aria-label", `${kind} of ${flightTitle(flight)}`);
  if (kind === "Report" && isSecureContext) node.target = "_blank";
  else node.download = "";
  return node;
}

/** @param {Flight} flight */
function row(flight) {
  const view = Object.assign(element("button", "", "Map"), { value: flight.key });
  view.setAttribute("aria-label", `Map of ${flightTitle(flight)}`);
  view.setAttribute("aria-pressed", String(flight.key === flightKey));
  view.addEventListener("click", () => selectFlight(flight.key === flightKey ? null : flight));
  const words = element("div", "", element("b", "", flightTitle(flight)), element("p", "quiet", flightSummary(flight)));
  if (flight.serial !== drone?.serial) words.append(element("p", "breached", `Signed as ${printable(flight.serial)}`));
  words.append(...flight.breaches.map((breach) => element("p", "breached", breachLine(breach))));
  words.append(...flight.doubt_words.map((doubt) => element("p", "quiet", `Doubt: ${printable(doubt)}`)));
  return element("li", "", words, element("div", "downloads", view, link(flight, "Report"), link(flight, "Record")));
}

/** Leaves an unchanged list alone, so that the focus stays. */
function show() {
  const shown = flights.slice(0, limit), key = JSON.stringify(shown);
  if (key !== listed) list.replaceChildren(...shown.map(row));
  listed = key;
  more.hidden = flights.length <= limit;
}

/** @param {boolean} changed whether the server has a new reading */
export async function refreshFlights(changed) {
  const asked = drone;
  if (!asked || !(changed || failed)) return;
  if (!document.body.classList.contains("read")) return setText(note, "Its flights have not been read yet.");
  const answer = await getFlights(asked).catch(() => null);
  if (asked !== drone) return;
  [flights, failed] = [answer?.flights ?? flights, !answer];
  const remark = flights.length === 0 ? "No flight of it can be read from the chain." : isSecureContext ? "" : savedReports;
  setText(note, failed ? "Its flights could not be fetched. Retrying." : remark);
  show();
}

/** @param {Drone | null} next */
export function selectDrone(next) {
  [drone, flights, limit] = [next && { owner: next.owner, serial: next.serial }, [], pageSize];
  setText(owner, `Owner ${next?.owner}`);
  setText(note, "Loading its flights");
  show();
  selectFlight(null);
  void refreshFlights(true);
}

more.addEventListener("click", () => {
  const before = limit;
  limit += 5 * pageSize;
  show();
  list.children[before].querySelector("button")?.focus();
});
