// Zones from their pieces, the legend, and the rules of each zone in view.
import { looks, weight } from "./looks.js";
import { byId, capitalised, count, duration, element, printable, setText } from "./text.js";

/** @typedef {import("./draw.js").Zone} Zone */

const maxRows = 30;

/**
 * Joins the pieces of each zone.
 * @param {import("./api.js").Piece[]} pieces
 */
export function zonesOf(pieces) {
  /** @type {Map<string, Zone>} */
  const byName = new Map();
  for (const { name, permitted, effect, rules_text: rules = "", begins_in_s: beginsInS = 0, ring, holes, filled } of pieces) {
    const look = permitted ? "permitted" : effect in looks ? effect : "binds", key = JSON.stringify([name, look, rules]);
    const zone = byName.get(key) ?? { name: printable(name), look, rules: printable(rules), beginsInS, polygons: [] };
    zone.polygons.push({ rings: [ring, ...(holes ?? [])], rule: filled ? "nonzero" : "evenodd" });
    byName.set(key, zone);
  }
  return [...byName.values()];
}

/** @param {string} look */
function swatch(look) {
  const { dash, hollow } = looks[look], node = element("i", `swatch ${look}`);
  node.style.border = `2px ${dash.length === 0 ? "solid" : dash[0] < 6 ? "dotted" : "dashed"} var(--${look}-edge)`;
  if (!hollow) node.style.backgroundColor = `var(--${look}-fill)`;
  return node;
}

/** @param {Zone} zone */
function rulesOf({ rules, beginsInS }) {
  const lines = rules ? rules.split("; ").map(capitalised) : ["At every height, always"];
  return [...(beginsInS ? [`Begins in ${duration(beginsInS)}`] : []), ...lines].join("\n");
}

/** @param {Zone} zone */
function row(zone) {
  const heading = element("p", "", swatch(zone.look), element("b", "", element("bdi", "", zone.name)), ` · ${looks[zone.look].title}`);
  return element("li", "", heading, element("p", "quiet rules", rulesOf(zone)));
}

let shown = "";

/**
 * @param {Zone[]} zones those in view, the nearest first
 * @param {string} [undrawn] says why there may be others
 */
export function showZones(zones, undrawn = "") {
  const listed = zones.slice(0, maxRows), inUse = [...new Set(["binds", ...zones.map((zone) => zone.look)])].sort((a, b) => weight(b) - weight(a));
  const key = JSON.stringify([undrawn, zones.length, inUse, listed.map((zone) => [zone.name, zone.look, rulesOf(zone)])]);
  if (key === shown) return;
  shown = key;
  byId("looks").replaceChildren(...inUse.map((look) => element("span", "", swatch(look), looks[look].title)));
  byId("in-view").replaceChildren(...listed.map(row));
  setText("in-view-note", zones.length > maxRows ? `${count(zones.length - maxRows, "more zone")}: zoom in to list them.` : undrawn || (zones.length === 0 ? "None." : ""));
}
