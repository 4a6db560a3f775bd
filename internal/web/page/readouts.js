// The nearest zone, headroom, the mission and the way home: a line each, and in full further down.
import { byId, capitalised, count, distance, printable, setLines, setText } from "./text.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {[level: string, text: string]} Readout
 */

const maxConflicts = 20;
/** @type {Readout} */
const unknown = ["unknown", "Unknown"];

/** @type {(opening: string, reason?: string) => string} */
const withReason = (opening, reason) => (reason ? `${opening}: ${printable(reason)}` : opening);

/** @type {Record<string, (status: Status) => Readout>} */
const readers = {
  nearest({ nearest, position }) {
    if (nearest) return ["", `${distance(nearest.distance_m)} · ${printable(nearest.zone)}`];
    return position ? ["", "No zone known"] : unknown;
  },
  headroom({ headroom_m: headroomM, state }) {
    if (headroomM !== undefined) return ["", `${Math.floor(headroomM)} m`];
    return state === "unknown" ? unknown : ["", "–"];
  },
  mission({ mission: { state, reason, conflicts: [first, ...others] } }) {
    if (state === "none") return ["", "None on board"];
    if (state === "clear") return [state, "✓ Clear"];
    if (state === "warning") return [state, "! Near a zone"];
    if (state !== "breach") return ["unknown", withReason("Unknown", reason)];
    return [state, first ? `✕ Leg ${first.leg}${others.length > 0 ? ` (+${others.length})` : ""} meets ${printable(first.zone)}` : "✕ Meets a zone"];
  },
  "way-home"({ way_home: { state, reason, zone } }) {
    if (state === "none") return ["", "Not flying"];
    if (state === "clear") return [state, "✓ Clear"];
    if (state === "warning") return [state, `! Near ${printable(zone ?? "a zone")}`];
    return state === "breach" ? [state, withReason("✕ Blocked", zone)] : ["unknown", withReason("Unknown", reason)];
  },
};

/** @param {import("./api.js").Conflict} conflict */
function conflictLine({ leg, kind, from, to, zone }) {
  return printable(`Leg ${leg} (${kind}, ${from === to ? `at ${to}` : `${from} to ${to}`}) meets ${zone}`);
}

/** @param {Status} status */
function findingsOf({ mission: { state, conflicts, reason }, way_home: home }) {
  const lines = conflicts.slice(0, maxConflicts).map(conflictLine);
  if (conflicts.length > maxConflicts) lines.push(`And ${count(conflicts.length - maxConflicts, "more conflict")}`);
  if (state === "warning") lines.push("The mission meets no zone, but passes near or over one");
  if (reason) lines.push(withReason("Mission", capitalised(reason)));
  if (home.zone) lines.push(`A return now would ${home.state === "breach" ? "cross" : "pass near or over"} ${printable(home.zone)}`);
  if (home.reason) lines.push(withReason("Way home", capitalised(home.reason)));
  return lines;
}

/** @param {Status | null} status null when contact is lost */
export function showReadouts(status) {
  for (const [id, read] of Object.entries(readers)) {
    const [level, text] = status ? read(status) : unknown;
    setText(id, text);
    byId(id).parentElement?.setAttribute("data-level", level);
  }
  const findings = status ? findingsOf(status) : [];
  setLines("findings", findings);
  byId("routes").hidden = findings.length === 0;
}
