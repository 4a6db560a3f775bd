// How times, places and a stranger's text are written.

import { count, element, printable } from "../../web/page/text.js";

/**
 * Keeps a name, even one written from the right, from reordering the words around it.
 * @param {string} text
 */
export const quoted = (text) => element("bdi", "", printable(text));

/** @param {string} zone */
export const zoneName = (zone) => (zone ? quoted(zone) : "(no name)");

/** @param {number} seconds */
export function lasting(seconds) {
  if (seconds < 59.95) return `${Number(seconds.toFixed(seconds < 0.05 ? 3 : 1))} s`;
  const s = Math.round(seconds), hours = Math.floor(s / 3600);
  return `${hours ? `${hours} h ` : ""}${Math.floor(s / 60) % 60} min ${s % 60} s`;
}

/** @param {number} seconds since the flight began */
export function stopwatch(seconds) {
  const s = Math.floor(Math.abs(seconds)), minutes = Math.floor(s / 60), two = (/** @type {number} */ n) => String(n % 60).padStart(2, "0");
  return `${seconds < 0 ? "−" : ""}${s < 3600 ? minutes : `${Math.floor(s / 3600)}:${two(minutes)}`}:${two(s)}`;
}

/** @param {string | null} date */
export const dateAndTime = (date) => (date ? `${date.slice(0, 10)} ${date.slice(11, 19)}` : "not known");

/**
 * The time alone, if it is on the flight's first day.
 * @param {string | null} date
 * @param {string | null} start
 */
export const timeOfDay = (date, start) => (date && date.slice(0, 10) === start?.slice(0, 10) ? date.slice(11, 19) : dateAndTime(date));

/**
 * @param {number} value
 * @param {"NS" | "EW"} sides
 * @param {number} digits
 */
export const degrees = (value, sides, digits) => `${Math.abs(value).toFixed(digits)}°\u00a0${sides[Number(value < 0)]}`;

/** @param {import("./steps.js").Place | null} place */
export const coordinates = (place) => (place ? `${degrees(place.lat, "NS", 5)}, ${degrees(place.lng, "EW", 5)}` : "not known");

/** @param {number | null} value */
export const metres = (value) => (value === null ? "not known" : `${value.toLocaleString("en", { maximumFractionDigits: 1 })} m`);

/** @typedef {string | Node | (string | Node)[]} Cell */

/** So many rows stay quick to open. */
const maxRows = 3000;

/**
 * Fills a section with a table, and shows it unless it has no rows.
 * @template Item
 * @param {HTMLElement} section
 * @param {string[]} headings one that ends in a space is of a column that is kept tight
 * @param {Item[]} items
 * @param {(item: Item, i: number) => Cell[]} cellsOf
 * @param {(item: Item, i: number) => string} [classOf]
 */
export function tabulate(section, headings, items, cellsOf, classOf = () => "") {
  const classes = headings.map((heading) => (heading.endsWith(" ") ? "tight" : ""));
  const head = element("tr", "", ...headings.map((heading, column) => element("th", classes[column], heading.trim())));
  const rows = items.slice(0, maxRows).map((item, i) => element("tr", classOf(item, i), ...cellsOf(item, i).map((cell, column) => element("td", classes[column], ...[cell].flat()))));
  section.append(element("table", "", element("thead", "", head), element("tbody", "", ...rows)));
  if (items.length > maxRows) section.append(element("p", "note", `${count(items.length - maxRows, "more is", "more are")} in the record, and not listed here.`));
  section.hidden = items.length === 0;
}

/**
 * Says that a section's table has folded rows, with a button that unfolds them.
 * @param {HTMLElement} section
 * @param {string} what is left out
 */
export function offerAll(section, what) {
  const button = element("button", "", "Show all"), note = element("p", "note", `${what} `, button);
  button.onclick = () => {
    section.classList.remove("folding");
    note.remove();
  };
  section.classList.add("folding");
  section.querySelector("table")?.before(note);
}
