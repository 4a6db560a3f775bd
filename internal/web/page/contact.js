// Decides whether what the page knows is fresh enough to show.
import { getStatus, Refusal, repeat } from "./api.js";

const pauseMs = 250;
const timeoutMs = 2000;
const freshMs = 2500;

/**
 * Starts a stopwatch on two clocks: the steady one stops while a phone sleeps,
 * and the wall clock may be set back.
 * @returns {() => number} milliseconds since
 */
export function stopwatch() {
  const wall = Date.now(), steady = performance.now();
  return () => Math.max(Date.now() - wall, performance.now() - steady);
}

/**
 * Polls the status, and reports each fresh one or else the loss of contact.
 * @param {(status: import("./api.js").Status) => void} onStatus
 * @param {(refusal: number | null, silentMs: number | null) => void} onLost with the HTTP status, if there was one
 */
export function watch(onStatus, onLost) {
  /** @type {(() => number) | null} */
  let age = null;
  /** @type {number | null} */
  let refusal = null;
  const lose = () => onLost(refusal, age?.() ?? null);

  repeat(pauseMs, async () => {
    if (document.hidden) return;
    // An answer is as old as its question: it may have waited out a sleep.
    const sinceAsked = stopwatch();
    try {
      const status = await getStatus(timeoutMs);
      if (document.hidden || sinceAsked() > freshMs) return lose();
      onStatus(status);
      age = sinceAsked;
      refusal = null;
    } catch (error) {
      refusal = error instanceof Refusal ? error.status : null;
      lose();
    }
  });
  setInterval(() => {
    if (age && age() > freshMs) lose();
  }, pauseMs);
  // Losing contact on the way out keeps an old verdict off the first frame after waking.
  document.addEventListener("visibilitychange", lose);
  document.addEventListener("freeze", lose);
  window.addEventListener("pagehide", lose);
}
