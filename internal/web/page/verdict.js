// The one large verdict, and its reason.
import { announce, briefly, count, distance, duration, printable, setText, shortened } from "./text.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {{state: string, symbol: string, word: string, subject: string, details: string[], upcoming?: string, doubt?: string}} Verdict
 */

/** @param {import("./api.js").WayOut} way */
const wayOut = (way) => `Way out: ${way.direction === "DOWN" ? "descend" : `fly ${way.direction},`} ${distance(way.distance_m)}`;

/** @param {Status} status */
function warning({ lies, distance_m: distanceM = 0, seconds }) {
  const soon = seconds ? `, in ${Math.max(1, Math.round(seconds))} s` : "";
  if (lies === "imminent") return "About to be a no-fly zone";
  if (lies === "advisory") return distanceM ? `Advisory zone ${distance(distanceM)} away` : "Inside an advisory zone";
  return `No-fly zone ${lies ?? `${distance(distanceM)} ${seconds ? "ahead" : "away"}`}${soon}`;
}

/** @param {Status} status */
function upcomingOf({ upcoming }) {
  if (!upcoming) return "";
  const { zone, seconds, distance_m: distanceM, way_out: way } = upcoming;
  return `${shortened(printable(zone))} begins ${distanceM ? `${distance(distanceM)} away` : "here"} in ${duration(seconds)}${way ? `\n${wayOut(way)}` : ""}`;
}

/**
 * @param {Status} status
 * @returns {Verdict}
 */
function verdictOf(status) {
  const { state, way_out: way } = status;
  const zone = printable(status.zone ?? "");
  switch (state) {
    case "clear": {
      const within = status.headroom_m !== undefined ? "Under a zone's floor" : status.nearest?.distance_m === 0 ? "No zone binds here" : "Outside all no-fly zones";
      return { state, symbol: "✓", word: "CLEAR", subject: status.permit ? "Inside a zone, by permit" : within, details: [] };
    }
    case "warning":
      return { state, symbol: "!", word: "WARNING", subject: zone, details: [warning(status)] };
    case "breach":
      return { state, symbol: "✕", word: "BREACH", subject: zone, details: [way?.direction ? wayOut(way) : "No-fly zone entered"] };
    default:
      return { state: "unknown", symbol: "?", word: "UNKNOWN", subject: briefly(status.reason ?? "no verdict yet"), details: ["Do not take this as clear."] };
  }
}

/**
 * @param {Verdict} verdict
 * @param {string} caveat
 */
function show({ state, symbol, word, subject, details, upcoming = "", doubt = "" }, caveat) {
  document.body.dataset.state = state;
  setText("symbol", symbol);
  setText("word", word);
  setText("subject", subject);
  setText("detail", details.join("\n"));
  setText("upcoming", upcoming);
  setText("doubt", doubt);
  setText("caveat", caveat);
  // Distances change several times a second; a screen reader hears only a new verdict.
  announce("announcement", word + subject + Boolean(upcoming), [word, subject, ...details, upcoming]);
  const title = `${word} · skyagent`;
  if (document.title !== title) document.title = title;
}

/** @param {Status} status */
export function showVerdict(status) {
  const verdict = { ...verdictOf(status), upcoming: upcomingOf(status), doubt: status.doubt ? `In doubt: ${printable(status.doubt)}` : "" };
  if (status.over_ceiling_m !== undefined) verdict.details.push(`${Math.floor(status.over_ceiling_m)} m over a ceiling: do not descend`);
  if (status.permit) verdict.details.push(`Permit ${printable(status.permit.reference)} for ${printable(status.permit.zone)}`);
  const problems = (status.health ?? []).filter((problem) => problem.severity !== "info");
  const critical = problems.filter((problem) => problem.severity === "critical");
  if (critical.length > 0) show(verdict, count(critical.length, "critical problem"));
  else show(verdict, problems.length > 0 ? count(problems.length, "health warning") : "");
}

/**
 * @param {number | null} refusal the HTTP status, if the daemon answered
 * @param {number | null} silentMs the age of the last status, if there was one
 */
export function showNoContact(refusal, silentMs) {
  const lost = { state: "lost", symbol: "", word: "NO CONTACT" };
  if (refusal === 401) {
    return show({ ...lost, subject: "This link needs its token", details: ["Open it again with ?token=… at the end."] }, "");
  }
  const silent = silentMs === null ? "skyagent is not answering" : `Last heard ${duration(silentMs / 1000)} ago`;
  show({ ...lost, subject: refusal ? `skyagent gave error ${refusal}` : silent, details: ["Do not rely on this page."] }, "");
}
