// The legend, and the rules of each zone in view.
import { looks, weight } from "./looks.js";
import { byId, capitalised, count, duration, element, setText } from "./text.js";

/** @typedef {import("./draw.js").Zone} Zone */

const maxRows = 30;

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

/** @param {Zone[]} zones those in view, the nearest first */
export function showZones(zones) {
  const listed = zones.slice(0, maxRows), inUse = [...new Set(["binds", ...zones.map((zone) => zone.look)])].sort((a, b) => weight(b) - weight(a));
  const key = JSON.stringify([zones.length, inUse, listed.map((zone) => [zone.name, zone.look, rulesOf(zone)])]);
  if (key === shown) return;
  shown = key;
  byId("looks").replaceChildren(...inUse.map((look) => element("span", "", swatch(look), looks[look].title)));
  byId("in-view").replaceChildren(...listed.map(row));
  setText("in-view-note", zones.length > maxRows ? `${count(zones.length - maxRows, "more zone")}: zoom in to list them.` : zones.length === 0 ? "None." : "");
}
