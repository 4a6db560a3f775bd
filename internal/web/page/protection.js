// Whether the agent will act on the next zone, as large as the verdict.
import { announce, briefly, printable, setText } from "./text.js";

/**
 * @typedef {import("./api.js").Status} Status
 * @typedef {{look: string, symbol: string, word: string, subject: string, detail: string}} Protection
 */

/** @type {Record<string, string>} */
const plans = { hold: "Will hold at a zone", rtl: "Set to hold, then return", land: "Set to hold, then land" };

/**
 * Of the reasons for failure, this one alone means that a hold was tried in vain.
 * @param {Status} status
 */
const heldInVain = ({ protection }) => protection.state === "failed" && protection.reason === "the hold did not work";

/** @param {Status} status */
export const notHeld = (status) => heldInVain(status) || status.not_held === true;

/**
 * @param {Status | null} status
 * @returns {Protection}
 */
function protectionOf(status) {
  if (status && notHeld(status)) {
    const [subject, detail] = heldInVain(status) ? ["TAKE OVER NOW", "The hold did not work"] : ["STOP OR TURN", "The hold has ended"];
    return { look: "not-held", symbol: "✕", word: "NOT HELD", subject, detail };
  }
  switch (status?.protection.state) {
    case "off":
      return { look: "off", symbol: "–", word: "OFF", subject: "Protection is off", detail: "Warnings only, no hold" };
    case "ready":
      return { look: "ready", symbol: "✓", word: "READY", subject: "Protection is on", detail: plans[status.action] ?? "" };
    case "holding": // which does not say that the aircraft has stopped
      return { look: "holding", symbol: "II", word: "HOLDING", subject: printable(status.protection.reason), detail: "Switch mode to take over" };
    case "yielded":
      return { look: "yielded", symbol: "!", word: "YIELDED", subject: briefly(status.protection.reason), detail: "Warnings only, no hold" };
    case "failed":
      return { look: "failed", symbol: "✕", word: "NO HOLD", subject: briefly(status.protection.reason), detail: "Protection has failed" };
    default:
      return { look: "lost", symbol: "", word: "UNKNOWN", subject: "Protection is unknown", detail: "Do not count on a hold." };
  }
}

/** @param {Status | null} status null when contact is lost */
export function showProtection(status) {
  const { look, symbol, word, subject, detail } = protectionOf(status);
  document.body.dataset.protection = look;
  setText("protection-symbol", symbol);
  setText("protection-word", word);
  setText("protection-subject", subject);
  setText("protection-detail", detail);
  announce("protection-announcement", word + subject, [`Protection: ${word}`, subject, detail]);
}
