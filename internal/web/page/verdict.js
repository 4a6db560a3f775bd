// The one large verdict, and its reason.
import { byId, capitalised, count, distance, duration, printable, setText } from "./text.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {{state: string, symbol: string, word: string, subject: string, details: string[]}} Verdict
 */

/**
 * @param {Status} status
 * @returns {Verdict}
 */
function verdictOf(status) {
  const { state, seconds, way_out: way } = status;
  const zone = printable(status.zone ?? "");
  const nearest = status.nearest && !status.permit ? [`Nearest: ${printable(status.nearest.zone)}, ${distance(status.nearest.distance_m)}`] : [];
  switch (state) {
    case "clear":
      return { state, symbol: "✓", word: "CLEAR", subject: status.permit ? "Inside a zone, by permit" : "Outside all no-fly zones", details: nearest };
    case "warning": {
      const away = `No-fly zone ${distance(status.distance_m ?? 0)}`;
      return { state, symbol: "!", word: "WARNING", subject: zone, details: [seconds ? `${away} ahead, in ${Math.max(1, Math.round(seconds))} s` : `${away} away`] };
    }
    case "breach":
      return { state, symbol: "✕", word: "BREACH", subject: zone, details: [way?.direction ? `Way out: fly ${way.direction}, ${distance(way.distance_m)}` : "No-fly zone entered"] };
    default: {
      // A long reason is given whole under Health.
      const subject = capitalised(printable(status.reason ?? "no verdict yet").replace(/(, so | could not be read| \(|\. ).*/, (_, end) => (end.includes("read") ? end : "")));
      return { state: "unknown", symbol: "?", word: "UNKNOWN", subject, details: ["Do not take this as clear.", ...nearest] };
    }
  }
}

let announced = "";

/**
 * @param {Verdict} verdict
 * @param {string} caveat
 */
function show({ state, symbol, word, subject, details }, caveat) {
  document.body.dataset.state = state;
  setText("symbol", symbol);
  setText("word", word);
  setText("subject", subject);
  setText("detail", details.join("\n"));
  setText("caveat", caveat);
  // Distances change several times a second; a screen reader hears only a new verdict.
  if (announced === word + subject) return;
  announced = word + subject;
  setText(byId("announcement"), [word, subject, ...details].join(". "));
  document.title = `${word} · skyagent`;
}

/** @param {Status} status */
export function showVerdict(status) {
  const verdict = verdictOf(status);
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
  const subject = refusal ? `skyagent answered with error ${refusal}` : "skyagent is not answering";
  const heard = silentMs === null ? "" : `Last heard ${duration(silentMs / 1000)} ago. `;
  show({ ...lost, subject, details: [`${heard}Retrying.`, "Do not rely on this page."] }, "");
}
