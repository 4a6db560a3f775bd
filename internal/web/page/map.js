// The map's zoom, and whether it shows the live flight or a past one.
import { draw } from "./draw.js";
import { forgetSurroundings, live, noteStatus } from "./live.js";
import { pastFlight } from "./past.js";
import { byId, setText } from "./text.js";
import { showZones } from "./zonelist.js";

/**
 * @typedef {object} View
 * @property {(radiusM: number) => Promise<void>} load fetches what lies within the radius
 * @property {() => number | null} neededM the radius that shows what matters, if that is known
 * @property {(radiusM: number) => import("./draw.js").Scene | null} scene
 * @property {() => string} note what is wrong with the scene
 * @property {() => void} [caption] writes the words that go with it
 */

const minRadiusM = 25, maxRadiusM = 100_000;

const canvas = /** @type {HTMLCanvasElement} */ (byId("map"));
let view = live, radiusM = 300, automatic = true, drawnAt = "";

function redraw() {
  const neededM = automatic ? view.neededM() : null;
  // It moves only when well off, so that the live scale does not hunt.
  if (neededM && (view !== live || radiusM < 1.1 * neededM || radiusM > 2 * neededM)) radiusM = Math.min(1.3 * neededM, maxRadiusM);
  showZones(draw(canvas, view.scene(radiusM)));
  setText("map-note", view.note());
  view.caption?.();
}

/** @param {import("./api.js").Status | null} status null when contact is lost */
export function showOnMap(status) {
  noteStatus(status);
  // Painting is what drains a phone, so at rest the map waits for its next fetch.
  const at = JSON.stringify(status && [status.position]);
  if (view === live && at !== drawnAt) redraw();
  else setText("map-note", view.note());
  drawnAt = at;
}

/** Fetches what lies out to the map's corners and beyond. */
export async function refreshMap() {
  const { clientWidth: width, clientHeight: height } = canvas;
  await view.load((radiusM * Math.hypot(width, height)) / Math.max(1, Math.min(width, height)) + 500);
  redraw();
}

/** @param {number | null} factor null hands the zoom back */
function zoom(factor) {
  automatic = factor === null;
  radiusM = Math.min(Math.max(radiusM * (factor ?? 1), minRadiusM), maxRadiusM);
  byId("zoom-auto").setAttribute("aria-pressed", String(automatic));
  redraw();
  void refreshMap();
}

/** @param {View} next */
function switchTo(next) {
  view = next;
  forgetSurroundings();
  document.body.classList.toggle("past", next !== live);
  byId("past").hidden = next === live;
  window.scrollTo(0, 0);
  zoom(null);
}

/**
 * @param {string} id
 * @param {string} title
 */
export const showPastFlight = (id, title) => switchTo(pastFlight(id, title));

byId("back-to-live").addEventListener("click", () => switchTo(live));
byId("zoom-in").addEventListener("click", () => zoom(0.5));
byId("zoom-out").addEventListener("click", () => zoom(2));
byId("zoom-auto").addEventListener("click", () => zoom(automatic ? 1 : null));
new ResizeObserver(redraw).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
