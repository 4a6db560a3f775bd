// The zones that came with the page. They are no part of the record.

import { byId, count, distance, element } from "../../web/page/text.js";
import { dateAndTime, offerAll, quoted, tabulate, zoneName } from "./words.js";

/**
 * @typedef {import("../../web/page/api.js").LatLng} LatLng
 * @typedef {{name: string, ring: LatLng[], holes?: LatLng[][], filled?: boolean, rules_text: string, rules?: {kind?: string, floor?: object, ceiling?: object, times?: object[]}}} Piece
 * @typedef {{origin: string, made: string, sources: string[], lacks: string[], reach_m: number, left_out: number, pieces: Piece[]}} Zones
 * @typedef {{name: string, rules: string, look: string, tag: string, pieces: Piece[]}} Zone
 */

/** @param {Piece} piece */
const lookOf = ({ rules }) => (rules?.kind === "NO_RESTRICTION" ? "informative" : rules?.floor || rules?.ceiling || rules?.times ? "limited" : "binds");

/**
 * Joins the pieces that share a name and rules, nearest first.
 * @param {Piece[]} pieces
 */
export function joined(pieces) {
  /** @type {Map<string, Zone>} */
  const zones = new Map();
  for (const piece of pieces) {
    const key = JSON.stringify([piece.name, piece.rules_text]);
    const zone = zones.get(key) ?? { name: piece.name, rules: piece.rules_text, look: lookOf(piece), tag: `Z${zones.size + 1}`, pieces: [] };
    zone.pieces.push(piece);
    zones.set(key, zone);
  }
  return [...zones.values()];
}

const maxListed = 20;

/**
 * @param {Zones | null} given
 * @param {Zone[]} zones
 */
export function describeZones(given, zones) {
  const note = byId("zones-note"), strong = (/** @type {(string | Node)[]} */ ...words) => element("strong", "", ...words);
  if (!given) {
    note.append(strong("No zones came with this report, so an empty map does not mean clear air."), " The record holds what the drone concluded, and not the zones themselves.");
    return;
  }
  const lacks = given.lacks.slice(0, 10).flatMap((text, i) => [i > 0 ? "; " : "", quoted(text)]), reach = distance(given.reach_m);
  note.append(
    strong("The zones are not signed, and may differ from those of the day."), " They are ", quoted(given.origin), ". This page does not judge the track against them. ",
    zones.length > 0 ? `Only those within ${reach} of the track are drawn.` : strong(`None of them is within ${reach} of the track, which may only mean that they do not cover this place.`),
  );
  if (given.left_out > 0) note.append(" ", strong(`The farthest ${count(given.left_out, "outline")} of those did not fit in the page.`));
  if (given.lacks.length > 0) note.append(" ", strong("Zones may be missing: ", ...lacks, given.lacks.length > 10 ? "; and more." : "."));
  note.append(` The page was made on ${dateAndTime(given.made)} UTC.`, ...given.sources.map((source) => element("small", "", "Source: ", quoted(source))));
  const section = byId("zones");
  tabulate(section, ["Map ", "Zone", "Rules"], zones, (zone) => [zone.tag, zoneName(zone.name), zone.rules ? quoted(zone.rules) : "At every height, always"],
    (_, i) => (i < maxListed ? "" : "folded"));
  if (zones.length > maxListed) offerAll(section, `Only the nearest ${maxListed} of ${zones.length} zones are listed.`);
}
