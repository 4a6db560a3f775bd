// Draws the track over the zones, north up.

import { bounds, clip, labelSpots, metresPerDegree, project, shortWay } from "../../web/page/geometry.js";
import { byId, distance, element, printable, shortened } from "../../web/page/text.js";
import { badge, drawing, label, line, multiples, roundStep, shape, trackLines, widths } from "./svg.js";
import { degrees, stopwatch, zoneName } from "./words.js";

/**
 * @typedef {import("./svg.js").XY} XY
 * @typedef {import("./steps.js").Place} Place
 * @typedef {{stretches: import("./track.js").Stretch[], breaches: import("./figures.js").Breach[], zones: import("./zones.js").Zone[], whole: boolean}} Scene
 * @typedef {{centre: [number, number], spanM: XY}} Extent
 */

const leastSpanM = 120, marginPx = 46, cellPx = 6, closeUpM = 500, maxCloseUps = 4, maxLabels = 60, maxMarks = 3000;

/**
 * @param {Place[]} places
 * @returns {Extent}
 */
function extentOf(places) {
  const [[west, south], [east, north]] = bounds([places.map(({ lat, lng }) => [shortWay(lng - places[0].lng), lat])]);
  const lat = (south + north) / 2, [perLng, perLat] = metresPerDegree(lat);
  return { centre: [lat, shortWay(places[0].lng + (west + east) / 2)], spanM: [Math.max(leastSpanM, (east - west) * perLng), Math.max(leastSpanM, (north - south) * perLat)] };
}

/** A map's frame, and the room in it that marks and words have taken. */
class View {
  /**
   * @param {Extent} extent
   * @param {XY} size
   */
  constructor({ centre, spanM }, size) {
    this.centre = centre;
    this.size = size;
    this.pxPerM = Math.min((size[0] - 2 * marginPx) / spanM[0], (size[1] - 2 * marginPx) / spanM[1]);
    this.pxPerDegree = metresPerDegree(centre[0]).map((metres) => metres * this.pxPerM);
    /** @type {[XY, XY][]} the middle and the size of each */
    this.taken = [];
    /** @type {XY[]} */
    this.trodden = [];
  }

  /**
   * @param {Place} place
   * @returns {XY}
   */
  locate({ lat, lng }) {
    return [this.size[0] / 2 + shortWay(lng - this.centre[1]) * this.pxPerDegree[0], this.size[1] / 2 - (lat - this.centre[0]) * this.pxPerDegree[1]];
  }

  /**
   * @param {[number, number][]} ring
   * @param {number} beyond how far outside the frame it is cut
   */
  outline(ring, beyond) {
    const [width, height] = this.size;
    return clip(project(ring, this.centre).map(([east, north]) => [width / 2 + east * this.pxPerM, height / 2 - north * this.pxPerM]), [-beyond, -beyond], [width + beyond, height + beyond]);
  }

  /**
   * @param {XY} at
   * @param {XY} [size]
   */
  holds(at, size = [0, 0]) {
    return at.every((value, axis) => value >= size[axis] / 2 && value <= this.size[axis] - size[axis] / 2);
  }

  /**
   * Takes the first of the spots that has room and hides none of the track, or else the first that has room.
   * @param {XY[]} spots
   * @param {XY} size
   */
  claim(spots, size) {
    /** @type {(at: XY, other: XY, room: XY) => boolean} */
    const apart = (at, other, room) => at.some((value, axis) => Math.abs(value - other[axis]) >= (size[axis] + room[axis]) / 2);
    const free = spots.filter((at) => this.holds(at, size) && this.taken.every(([other, room]) => apart(at, other, room)));
    const spot = free.find((at) => this.trodden.every((cell) => apart(at, cell, [cellPx, cellPx]))) ?? free[0];
    if (!spot) return null;
    this.taken.push([spot, size]);
    return spot;
  }

  /** @param {Place[]} track which labels are to keep off */
  tread(track) {
    const cells = track.map((place) => this.locate(place)).filter((at) => this.holds(at)).map(([x, y]) => 1000 * Math.round(x / cellPx) + Math.round(y / cellPx));
    this.trodden = [...new Set(cells)].map((key) => [cellPx * Math.floor(key / 1000), cellPx * (key % 1000)]);
  }

  /**
   * The runs of a line that are in the frame or near it.
   * @param {XY[]} points
   */
  visible(points) {
    const near = points.map((point) => this.holds(point, [-2000, -2000])), kept = near.map((is, i) => is || near[i - 1] || near[i + 1]);
    /** @type {XY[][]} */
    const runs = [];
    points.forEach((point, i) => {
      if (kept[i] && !kept[i - 1]) runs.push([]);
      if (kept[i]) runs[runs.length - 1].push(point);
    });
    return runs;
  }
}

/**
 * @param {XY} at
 * @param {XY} away
 * @returns {XY[]}
 */
const around = ([x, y], [dx, dy]) => [[1, -0.7], [-1, -0.7], [1, 0.7], [-1, 0.7], [0, -1.2], [0, 1.2], [1.8, 0], [-1.8, 0]].map(([right, down]) => [x + right * dx, y + down * dy]);

/** @param {View} view */
function graticule(view) {
  const { size: [width, height], centre: [lat, lng], pxPerDegree: [perLng, perLat] } = view;
  const lines = [], labels = [];
  /** @param {number} step */
  const digits = (step) => Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const lngStep = roundStep(95 / perLng), latStep = roundStep(55 / perLat);
  for (const meridian of multiples(lngStep, lng - Math.min(180, width / 2 / perLng), lng + Math.min(180, width / 2 / perLng))) {
    const x = width / 2 + (meridian - lng) * perLng;
    lines.push(`M${x},0V${height}`);
    if (view.claim([[x, 9]], [74, 14])) labels.push(label([x, 12], degrees(shortWay(meridian), "EW", digits(lngStep)), "axis centred"));
  }
  for (const parallel of multiples(latStep, Math.max(-90, lat - height / 2 / perLat), Math.min(90, lat + height / 2 / perLat))) {
    const y = height / 2 - (parallel - lat) * perLat;
    lines.push(`M0,${y}H${width}`);
    const spot = view.claim([[33, y - 6], [width - 33, y - 6]], [64, 12]), text = degrees(parallel, "NS", digits(latStep));
    if (spot) labels.push(spot[0] < width / 2 ? label([3, y - 3], text, "axis") : label([width - 3, y - 3], text, "axis flush"));
  }
  return { lines: shape("path", { class: "grid", d: lines.join("") }), labels };
}

/** @param {View} view */
function scaleAndNorth(view) {
  const [width, height] = view.size, lengthM = roundStep(45 / view.pxPerM), px = lengthM * view.pxPerM, x = width - 17, y = height - 12;
  view.taken.push([[12 + px / 2, y - 6], [px + 24, 32]], [[x, 26], [30, 50]]);
  return [
    shape("rect", { class: "paper scale", x: 12, y, width: px, height: 4, stroke: "#000" }), shape("rect", { class: "ink", x: 12, y, width: px / 2, height: 4 }),
    label([12, y - 5], distance(lengthM), "scale-length"), shape("path", { class: "ink", d: `M${x},22l6,22l-6,-6l-6,6z` }), label([x, 18], "N", "strong centred"),
  ];
}

/**
 * Orders the zones so that none that restricts is painted over by a larger one, or by one that only informs.
 * @param {import("./zones.js").Zone[]} zones
 */
function bottomUp(zones) {
  const sized = zones.map((zone) => {
    const [[south, west], [north, east]] = bounds(zone.pieces.map(({ ring }) => ring));
    return { zone, informs: Number(zone.look === "informative"), size: (north - south) * (east - west) };
  });
  return sized.sort((a, b) => b.informs - a.informs || b.size - a.size).map(({ zone }) => zone);
}

let clips = 0;

/**
 * The areas are painted over the edges, which hides the seams between a zone's pieces.
 * @param {View} view
 * @param {import("./zones.js").Zone} zone
 */
function zoneShape(view, zone) {
  const edges = [], areas = [], closed = (/** @type {XY[][]} */ rings) => rings.filter((ring) => ring.length > 0).map((ring) => `${line(ring)}Z`).join("");
  for (const piece of zone.pieces) {
    const ring = view.outline(piece.ring, 10), holes = closed((piece.holes ?? []).map((hole) => view.outline(hole, 10)));
    if (ring.length === 0) continue;
    const area = shape("path", { class: "area", d: closed([ring]), "fill-rule": piece.filled ? "nonzero" : "evenodd" });
    if (holes) {
      areas.push(shape("clipPath", { id: `clip-${++clips}` }, shape("path", { d: `M-20,-20H2000V2000H-20Z${holes}`, "clip-rule": "evenodd" })));
      area.setAttribute("clip-path", `url(#clip-${clips})`);
    }
    edges.push(closed([ring]), holes);
    areas.push(area);
  }
  return areas.length > 0 ? [shape("g", { class: `zone ${zone.look}` }, shape("title", {}, printable(zone.name)), shape("path", { class: "edge", d: edges.join("") }), ...areas)] : [];
}

/**
 * @param {View} view
 * @param {import("./zones.js").Zone} zone
 */
function zoneLabel(view, { tag, name, pieces }) {
  const polygons = pieces.map(({ ring, holes = [] }) => [ring, ...holes].map((each) => view.outline(each, 0))).filter(([ring]) => ring.length > 0);
  if (polygons.length === 0) return [];
  const inside = labelSpots(polygons), [[left, top], [right, bottom]] = bounds(polygons.flat()), small = right - left < 30 && bottom - top < 30;
  for (const text of [`${tag} ${shortened(printable(name))}`, tag]) {
    const width = 6.6 * text.length, beside = around([(left + right) / 2, (top + bottom) / 2], [(right - left + width) / 2 + 5, (bottom - top) / 2 + 8]).slice(0, 6);
    const fits = text === tag || width < right - left + 20, spot = view.claim(small ? beside : fits ? inside : [], [width, 14]);
    if (spot) return [label([spot[0], spot[1] + 4], text, "centred")];
  }
  return [];
}

/** @type {Record<string, (at: XY) => Element>} */
const marks = {
  start: ([x, y]) => shape("path", { class: "start", d: `M${x},${y - 9}l8,14h-16z` }),
  end: ([x, y]) => shape("rect", { class: "end", x: x - 4, y: y - 4, width: 8, height: 8 }),
};

/**
 * Marks the track's ends, and each breach with its number if there is room.
 * @param {View} view
 * @param {Scene} scene
 */
function landmarks(view, { stretches, breaches, whole }) {
  const group = shape("g", {}), last = stretches[stretches.length - 1].points;
  const ends = [
    { at: view.locate(stretches[0].points[0]), mark: marks.start, text: whole ? "Start" : "First" },
    { at: view.locate(last[last.length - 1]), mark: marks.end, text: whole ? "End" : "Last" },
  ].filter(({ at }) => view.holds(at));
  for (const { at, mark } of ends) {
    group.append(mark(at));
    view.taken.push([at, [14, 14]]);
  }
  const entries = breaches.flatMap(({ place }, i) => (place ? [{ at: view.locate(place), number: i + 1 }] : [])).filter(({ at }) => view.holds(at)).slice(0, maxMarks);
  for (const { at } of entries) view.taken.push([at, [8, 8]]);
  for (const { at, number } of entries) {
    const spot = view.claim(around(at, [20, 22]), [20, 20]);
    if (spot) group.append(shape("path", { class: "leader", d: line([at, spot]) }), badge(spot, number));
    group.append(shape("circle", { class: "ink entry", cx: at[0], cy: at[1], r: 2.8 }));
  }
  for (const { at, text } of ends) {
    const spot = view.claim(around(at, [28, 19]), [34, 13]);
    if (spot) group.append(label([spot[0], spot[1] + 4], text, "strong centred"));
  }
  return group;
}

/**
 * @param {Scene} scene
 * @param {View} view
 * @param {string} className
 */
function draw(scene, view, className) {
  view.tread(scene.stretches.flatMap(({ points }) => points));
  const svg = drawing(className, view.size, "Map of the track"), furniture = scaleAndNorth(view), marked = landmarks(view, scene), grid = graticule(view);
  const names = scene.zones.slice(0, maxLabels).flatMap((zone) => zoneLabel(view, zone));
  svg.append(
    grid.lines, ...bottomUp(scene.zones).flatMap((zone) => zoneShape(view, zone)), ...grid.labels,
    trackLines(scene.stretches, (point) => view.locate(point), (points) => view.visible(points)), ...names, marked, ...furniture,
    shape("rect", { class: "frame", x: 0.5, y: 0.5, width: view.size[0] - 1, height: view.size[1] - 1 }),
  );
  return svg;
}

/** @param {Scene} scene */
function legend({ stretches, breaches, zones, whole }) {
  const stroke = (/** @type {string} */ look) => stretches.some((stretch) => stretch.look === look) && shape("path", { class: look, d: "M3,10H23" });
  const area = (/** @type {string} */ look) => zones.some((zone) => zone.look === look)
    && shape("g", { class: `zone ${look}` }, ...["edge", "area"].map((part) => shape("path", { class: part, d: "M3,5H23V15H3Z" })));
  /** @type {[Element | false, string][]} */
  const keys = [
    [marks.start([13, 12]), whole ? "Start" : "First position"], [marks.end([13, 10]), whole ? "End" : "Last position"],
    [stroke("flown"), "Track"], [stroke("in-breach"), "In breach"], [stroke("unjudged"), "Not judged by the drone"], [breaches.length > 0 && badge([13, 10], 1), "Breach begins"],
    [stretches.some(({ afterGap }) => afterGap) && shape("g", { class: "gap-end" }, ...[4, 22].map((cx) => shape("circle", { cx, cy: 10, r: 2.5 }))), "Gap: the way is not known"],
    [area("binds"), "Zone"], [area("limited"), "Zone, at some heights or hours"], [area("informative"), "Zone with no restriction"],
  ];
  return keys.flatMap(([key, text]) => (key ? [element("li", "", shape("svg", { viewBox: "0 0 26 20", "aria-hidden": "true" }, key), text)] : []));
}

/** @param {Scene} scene */
export function showMap(scene) {
  if (scene.stretches.length === 0) {
    byId("map").append("No position is on record.");
    return;
  }
  const extent = extentOf(scene.stretches.flatMap(({ points }) => points));
  for (const [className, width] of Object.entries(widths)) {
    const fitting = 2 * marginPx + ((width - 2 * marginPx) * extent.spanM[1]) / extent.spanM[0];
    byId("map").append(draw(scene, new View(extent, [width, Math.round(Math.min(360, Math.max(300, fitting)))]), className));
  }
  byId("legend").append(...legend(scene));
  if (Math.max(...extent.spanM) < 6 * closeUpM) return;
  const closeUps = scene.breaches.slice(0, maxCloseUps).flatMap(({ place, zone, elapsed_s }, i) => (place ? [element("figure", "",
    draw(scene, new View({ centre: [place.lat, place.lng], spanM: [closeUpM, closeUpM] }, [widths.narrow, 250]), ""),
    element("figcaption", "", `${i + 1}. `, zoneName(zone), `, at ${stopwatch(elapsed_s)}`))] : []));
  byId("close-ups").hidden = closeUps.length === 0;
  byId("close-ups").append(element("div", "", ...closeUps));
  if (scene.breaches.length > maxCloseUps) byId("close-ups").append(element("p", "note", `These are the first ${maxCloseUps} of ${scene.breaches.length}.`));
}
