// The drones, those with problems first.
import { panel, selectDrone } from "./selection.js";
import { byId, capitalised, count, element, printable, setLines, setText } from "./text.js";
import { breachCount, flightCount, funds, lastFlight, mayHideBreaches, now, usesDigests } from "./words.js";

/**
 * @typedef {import("./fleet-api.js").Drone} Drone
 * @typedef {{node: HTMLElement, pick: HTMLElement, remarks: HTMLElement, drone: Drone, shown: string}} Row
 */

/** @type {Record<string, string>} */
const stateLooks = { clear: "fine", warning: "warning", breach: "critical" };
const find = /** @type {HTMLInputElement} */ (byId("find"));

/** @type {Map<string, Row>} */
let rows = new Map();
/** @type {Row | null} */
let selected = null;

/** @param {Drone} drone */
const problemsOf = ({ problems }) => problems.filter(({ code }) => code !== "not_read");

/** @param {Drone} drone */
function urgency(drone) {
  // Most of a fleet is switched off on any day, and must not bury a cloned card.
  const codes = problemsOf(drone).map(({ code }) => code).filter((code) => code !== "unreachable"), state = drone.live?.state;
  return [drone.breaches, state === "warning", problemsOf(drone).length, codes.length, codes.some((code) => code !== "low_funds"), state === "breach"].map(Boolean).lastIndexOf(true);
}

/** @param {Drone} drone */
function badges(drone) {
  const { live, publishes } = drone, problems = problemsOf(drone).length;
  return [
    problems > 0 && element("span", "severity warning", count(problems, "problem")),
    usesDigests(drone) && element("span", "severity", publishes === "digest" ? "Digests only" : "Some digests"),
    live && element("span", `severity now ${stateLooks[live.state ?? ""] ?? ""}`, live.state ? (live.flying ? `Flying: ${live.state}` : live.state) : "No contact"),
  ].flatMap((badge) => (badge ? [badge, " "] : []));
}

/** @param {Drone} drone */
function heading(drone) {
  const breaches = element("span", drone.breaches ? "breaches breached" : "breaches", breachCount(drone));
  const figures = problemsOf(drone).length < drone.problems.length ? [element("span", "quiet", "Not read yet")] : [
    element("span", "", element("span", "flights", capitalised(flightCount(drone))), " · ", breaches),
    element("span", "quiet", element("span", "last", capitalised(lastFlight(drone))), " · ", element("span", "funds", funds(drone))),
  ];
  const live = drone.live?.state ? [element("span", "quiet now", `Now ${now(drone.live)}`)] : [];
  return [element("span", "title", element("bdi", "serial", printable(drone.serial)), " ", ...badges(drone)), ...figures, ...live];
}

/** @param {Drone} drone */
function remarks(drone) {
  /** @type {(className: string, text: string) => HTMLElement} */
  const line = (className, text) => element("li", className, capitalised(printable(text)));
  // A critical one is among the problems already.
  const alerts = (drone.live?.health ?? []).filter(({ severity }) => severity !== "critical");
  return [
    ...problemsOf(drone).map(({ message }) => line("problem", message)),
    ...alerts.map(({ message, fix }) => line("quiet now", `It reports: ${message}. ${fix}`)),
    ...drone.notes.map(({ message }) => line("quiet note", message)),
  ];
}

/** @param {Row | null} row */
function select(row) {
  for (const [each, on] of /** @type {const} */ ([[selected, false], [row, true]])) {
    each?.node.classList.toggle("selected", on);
    each?.pick.setAttribute("aria-expanded", String(on));
  }
  selected = row;
  selectDrone(row?.drone ?? null);
  if (row) row.node.append(panel);
  else panel.remove();
  row?.pick.scrollIntoView({ block: "nearest" });
}

/** @param {Drone} drone */
function newRow(drone) {
  const pick = element("button", "pick"), list = element("ul", "remarks");
  const row = { node: element("li", "card drone", pick, list), pick, remarks: list, drone, shown: "" };
  pick.setAttribute("aria-expanded", "false");
  pick.addEventListener("click", () => select(row === selected ? null : row));
  return row;
}

/**
 * @param {Row} row
 * @param {Drone} drone
 */
function fill(row, drone) {
  const shown = JSON.stringify(drone);
  if (shown !== row.shown) {
    row.pick.replaceChildren(...heading(drone));
    row.remarks.replaceChildren(...remarks(drone));
    row.node.classList.toggle("troubled", problemsOf(drone).length > 0 || drone.live?.state === "breach");
  }
  return Object.assign(row, { drone, shown });
}

function filter() {
  const wanted = find.value.trim(), all = [...rows.values()];
  for (const { node, drone } of all) node.hidden = !drone.serial.toLowerCase().includes(wanted.toLowerCase()) && !(wanted.length > 7 && drone.owner.includes(wanted));
  byId("none-found").hidden = all.some(({ node }) => !node.hidden);
}

/** @param {import("./fleet-api.js").Fleet} fleet */
function summary({ drones, read_at: readAt }) {
  /** @type {(holds: (drone: Drone) => unknown) => number} */
  const many = (holds) => drones.filter(holds).length;
  const troubled = many((drone) => problemsOf(drone).length), flying = many(({ live }) => live?.flying), partial = many(mayHideBreaches);
  const inBreach = many(({ live }) => live?.state === "breach");
  return [
    count(drones.length, "drone"),
    readAt && `${troubled} with problems`,
    readAt && `${many((drone) => drone.breaches)} with breaches`,
    readAt && partial > 0 && `${partial} not fully known`,
    flying > 0 && `${flying} flying`,
    inBreach > 0 && `${inBreach} in breach now`,
  ].flatMap((words) => words || []);
}

/** @param {import("./fleet-api.js").Fleet} fleet */
export function showDrones(fleet) {
  rows = new Map([...fleet.drones].sort((a, b) => urgency(b) - urgency(a)).map((drone) => {
    const key = `${drone.owner} ${drone.serial}`;
    return [key, fill(rows.get(key) ?? newRow(drone), drone)];
  }));
  const list = byId("drones"), nodes = [...rows.values()].map(({ node }) => node), focused = document.activeElement;
  if (nodes.length !== list.children.length || nodes.some((node, i) => node !== list.children[i])) {
    list.replaceChildren(...nodes);
    if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
  }
  if (selected && !selected.node.isConnected) select(null);
  setText("cluster", fleet.cluster);
  setLines("summary", summary(fleet));
  filter();
}

find.addEventListener("input", filter);
document.addEventListener("keydown", ({ key, target }) => {
  if (key !== "Escape" || !selected || target === find) return;
  selected.pick.focus();
  select(null);
});
