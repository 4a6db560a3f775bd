// Health problems, and the figures of the moment.
import { byId, capitalised, count, distance, duration, element, printable, setText } from "./text.js";

/** @typedef {import("./api.js").Status} Status */

const fixNames = ["No GPS", "No fix", "2D fix", "3D fix", "DGPS fix", "RTK float", "RTK fixed"];

/** @param {Status} status */
function aircraft({ vehicle, position }) {
  if (!vehicle.linked) return "No link";
  if (!vehicle.airborne) return vehicle.armed ? "Armed, on the ground" : "Disarmed";
  if (!position) return "Flying";
  return `Flying, ${Math.round(Math.hypot(position.north_m_s, position.east_m_s))} m/s\nHeight ${distance(position.height_m)}`;
}

/** @type {Record<string, string>} */
const heightSources = { terrain_dir: "From terrain", autopilot: "From autopilot", home: "From home" };

/** @param {Status} status */
function aboveGround({ height }) {
  if (!height?.above_ground_m) return "Unknown";
  return `${height.above_ground_m.map(Math.round).join(" to ")} m\n${heightSources[height.source] ?? ""}`;
}

/** @param {Status} status */
function cache({ zones, sources }) {
  const files = (sources ?? []).filter((source) => source.path).map(({ name, ok }) => printable(name) + (ok ? "" : " (not OK)"));
  const age = zones.age_s === null ? "Age unknown" : `${duration(zones.age_s)} old`;
  if (!zones.synced && files.length === 0) return "Never synced";
  return [zones.synced ? age : "Not all loaded", count(zones.count, "polygon"), ...files].join("\n");
}

/** @param {import("./api.js").Problem} problem */
function problemRow({ severity, message, fix }) {
  const row = element("li", "", element("p", "", element("b", `severity ${severity}`, severity), element("b", "", capitalised(printable(message)))));
  if (fix) row.append(element("p", "quiet", `Fix: ${printable(fix)}`));
  return row;
}

let problemsShown = "";

/** @param {import("./api.js").Problem[]} problems */
function showProblems(problems) {
  const key = JSON.stringify(problems);
  if (key === problemsShown) return;
  problemsShown = key;
  byId("problems").replaceChildren(...(problems.length > 0 ? problems.map(problemRow) : [element("li", "", "No problems.")]));
}

/** @param {Status} status */
export function showPanels(status) {
  const { vehicle, logs } = status;
  const lamports = status.wallet?.lamports ?? null;
  const satellites = vehicle.satellites === 255 ? "" : `\n${count(vehicle.satellites, "satellite")}`; // MAVLink's "unknown"
  setText("serial", printable(status.serial));
  setText("cluster", status.cluster);
  setText("aircraft", aircraft(status));
  setText("height", aboveGround(status));
  setText("gps", vehicle.linked ? (fixNames[vehicle.fix_type] ?? "Fix") + satellites : "Unknown");
  setText("cache", cache(status));
  setText("queue", `${logs.pending.toLocaleString("en")} waiting\n${logs.confirmed.toLocaleString("en")} on chain`);
  setText("balance", status.publish === "off" ? "Not needed" : lamports === null ? "Unknown" : `${(lamports / 1e9).toFixed(4)} SOL`);
  showProblems(status.health ?? []);
}
