// Paints the map, north up and centred on the aircraft or a past flight, in CSS pixels.
import { bounds, clip, labelSpots, project } from "./geometry.js";
import { looks, weight } from "./looks.js";
import { drawMarks, drawPaths } from "./paths.js";
import { pathOf, penFor, stroke, write } from "./pen.js";
import { byId, distance } from "./text.js";

/**
 * @typedef {import("./api.js").LatLng} LatLng
 * @typedef {import("./geometry.js").XY} XY
 * @typedef {import("./pen.js").Sheet} Sheet
 * @typedef {{name: string, look: string, rules: string, beginsInS: number, polygons: {rings: LatLng[][], rule: CanvasFillRule}[]}} Zone
 * @typedef {{rings: XY[][], rule: CanvasFillRule}} Polygon the outer ring, then the holes
 * @typedef {{zone: Zone, polygons: Polygon[]}} Shape
 * @typedef {import("./pen.js").Box} Box
 *
 * @typedef {object} Scene
 * @property {LatLng} centre
 * @property {number} radiusM from the centre to the nearer side
 * @property {Zone[]} zones the first has first claim to a label
 * @property {import("./paths.js").Paths} paths
 * @property {Aircraft | null} aircraft at the centre
 * @property {boolean} [roaming] the centre is no place in particular, so it has no range rings
 * @property {(sheet: Sheet, place: import("./paths.js").Place) => void} [overlay] paints between the zones and the paths
 *
 * @typedef {object} Aircraft
 * @property {XY | null} velocity east and north; null if this is only the last known position
 * @property {number} lookaheadS
 */

const maxLabels = 24;
const scratch = document.createElement("canvas");
const hatchTile = document.createElement("canvas");

/**
 * Fills polygons a little past their edges, which closes the hairlines between them.
 * @param {CanvasRenderingContext2D} pen
 * @param {Polygon[]} polygons
 * @param {string | CanvasPattern} style
 */
function flood(pen, polygons, style) {
  pen.fillStyle = style;
  for (const { rings, rule } of polygons) {
    const paths = rings.map((ring) => pathOf(ring, true)), solid = new Path2D();
    pen.save();
    solid.rect(-10, -10, pen.canvas.width + 1e4, pen.canvas.height + 1e4);
    for (const hole of paths.slice(1)) solid.addPath(hole);
    if (paths.length > 1) pen.clip(solid, "evenodd");
    pen.fill(paths[0], rule);
    pen.restore();
    for (const path of paths) stroke(pen, path, style, 2);
  }
}

/** @param {Sheet} sheet */
function hatching({ pen, colour }) {
  const tile = penFor(hatchTile, 12, 12, 1);
  tile.fillStyle = colour("binds-fill");
  tile.fillRect(0, 0, 12, 12);
  for (const x of [-12, 0, 12]) stroke(tile, pathOf([[x - 2, 14], [x + 14, -2]]), colour("binds-hatch"), 1.5);
  return pen.createPattern(hatchTile, "repeat") ?? colour("binds-fill");
}

/**
 * Outlines each zone as a whole: it strokes every piece on a spare canvas, then
 * rubs out their insides, and the seams with them.
 * @param {Sheet} sheet
 * @param {Shape[]} shapes
 */
function drawZones(sheet, shapes) {
  const { pen, width, height, density, colour } = sheet;
  const layered = [...shapes].sort((a, b) => weight(a.zone.look) - weight(b.zone.look)), hatch = hatching(sheet);
  for (const { zone: { look }, polygons } of layered) {
    if (!looks[look].hollow) flood(pen, polygons, look === "binds" ? hatch : colour(`${look}-fill`));
  }
  const spare = penFor(scratch, width, height, density);
  for (const { zone: { look }, polygons } of layered) {
    const rings = polygons.flatMap((polygon) => polygon.rings);
    const edge = colour(`${look}-edge`), { dash } = looks[look];
    if (rings.length === 1) {
      stroke(pen, pathOf(rings[0], true), edge, 2.5, dash);
      continue;
    }
    const [least, most] = bounds(rings);
    const x = Math.max(0, Math.floor(least[0] - 5)), y = Math.max(0, Math.floor(least[1] - 5));
    const w = Math.min(width, Math.ceil(most[0] + 5)) - x, h = Math.min(height, Math.ceil(most[1] + 5)) - y;
    if (w <= 0 || h <= 0) continue;
    spare.clearRect(x - 1, y - 1, w + 2, h + 2);
    for (const ring of rings) stroke(spare, pathOf(ring, true), edge, 7, dash);
    spare.globalCompositeOperation = "destination-out";
    flood(spare, polygons, "#000");
    spare.globalCompositeOperation = "source-over";
    pen.drawImage(scratch, x * density, y * density, w * density, h * density, x, y, w, h);
  }
}

/**
 * Names each zone once, clear of the other names, the aircraft and the controls.
 * @param {Sheet} sheet
 * @param {Shape[]} shapes
 * @param {Box[]} marks
 * @param {boolean} roaming the centre is free
 */
function drawLabels(sheet, shapes, marks, roaming) {
  const { pen, width, height } = sheet, controls = byId("zoom"), controlsWidth = controls.offsetWidth + 8;
  /** @type {Box[]} */
  const taken = [
    ...marks,
    ...(roaming ? [] : [{ x: width / 2, y: height / 2, halfWidth: 14, halfHeight: 14 }]),
    { x: width, y: 0, halfWidth: controlsWidth, halfHeight: controls.offsetHeight + 8 },
    { x: 0, y: 0, halfWidth: 44, halfHeight: 60 },
    { x: 0, y: height, halfWidth: 150, halfHeight: 44 },
  ];
  const binding = (/** @type {Shape} */ shape) => Number(shape.zone.look === "binds");
  for (const { zone: { name, look }, polygons } of [...shapes].sort((a, b) => binding(b) - binding(a)).slice(0, maxLabels)) {
    const lines = look === "binds" ? [name] : [name, `(${looks[look].title.toLowerCase()})`];
    const halfWidth = Math.max(...lines.map((line) => pen.measureText(line).width)) / 2 + 4, halfHeight = 2 + 8 * lines.length, aside = roaming ? 0 : halfHeight + 16;
    const spot = labelSpots(polygons.map(({ rings }) => rings.map((ring) => clip(ring, [0, halfHeight], [width, height - halfHeight]))))
      .flatMap(([x, y]) => [[x, y], [Math.max(x - halfWidth, Math.min(x, width - controlsWidth - halfWidth - 1)), y]])
      .flatMap(([x, y]) => (Math.abs(y - height / 2) < aside ? [[x, y], [x, height / 2 - aside], [x, height / 2 + aside]] : [[x, y]]))
      .map(([x, y]) => ({ x: Math.min(Math.max(x, halfWidth), width - halfWidth), y, halfWidth, halfHeight }))
      .find((a) => taken.every((b) => Math.abs(a.x - b.x) > halfWidth + b.halfWidth || Math.abs(a.y - b.y) > halfHeight + b.halfHeight));
    if (!spot) continue;
    taken.push(spot);
    lines.forEach((line, i) => write(sheet, line, spot.x, spot.y + 16 * i - 8 * (lines.length - 1)));
  }
}

/**
 * An arrow along the course, a dot at rest, or a hollow ring at a last known position.
 * @param {Sheet} sheet
 * @param {Aircraft} aircraft
 * @param {number} scale pixels in a metre
 */
function drawAircraft({ pen, width, height, colour }, { velocity, lookaheadS }, scale) {
  const speed = velocity ? Math.hypot(...velocity) : 0;
  let body = new Path2D();
  body.arc(0, 0, 8, 0, 2 * Math.PI);
  pen.save();
  pen.translate(width / 2, height / 2);
  if (velocity && speed >= 1) {
    const reach = speed * lookaheadS * scale;
    pen.rotate(Math.atan2(...velocity));
    stroke(pen, pathOf([[-7, -reach], [7, -reach]]), colour("ink"), 2.5);
    stroke(pen, pathOf([[0, 0], [0, -reach]]), colour("ink"), 2.5, [7, 5]);
    body = pathOf([[0, -15], [11, 12], [0, 6], [-11, 12]], true);
  }
  stroke(pen, body, colour(velocity ? "ground" : "quiet"), 5);
  pen.fillStyle = colour(velocity ? "accent" : "ground");
  pen.fill(body);
  pen.restore();
}

/**
 * The longest of 1, 2 or 5 times a power of ten that fits.
 * @param {number} metres
 */
function roundLength(metres) {
  const power = 10 ** Math.floor(Math.log10(metres));
  return power * ([5, 2].find((step) => step * power <= metres) ?? 1);
}

/**
 * Rings about the aircraft, one scale bar apart.
 * @param {Sheet} sheet
 * @param {number} step in pixels
 */
function drawRangeRings({ pen, width, height, colour }, step) {
  for (let radius = step; radius < Math.hypot(width, height) / 2; radius += step) {
    const ring = new Path2D();
    ring.arc(width / 2, height / 2, radius, 0, 2 * Math.PI);
    stroke(pen, ring, colour("grid"), 1);
  }
}

/**
 * @param {Sheet} sheet
 * @param {number} barM
 * @param {number} scale pixels in a metre
 */
function drawScaleAndNorth(sheet, barM, scale) {
  const { pen, height, colour } = sheet;
  const y = height - 14, end = 14 + barM * scale;
  const bar = pathOf([[14, y - 7], [14, y], [end, y], [end, y - 7]]);
  const north = pathOf([[24, 12], [31, 32], [24, 27], [17, 32]], true);
  for (const path of [bar, north]) stroke(pen, path, colour("ground"), 6);
  stroke(pen, bar, colour("ink"), 2);
  write(sheet, distance(barM), (14 + end) / 2, y - 14);
  write(sheet, "N", 24, 45);
  pen.fill(north);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Scene | null} scene null leaves it blank
 * @returns {Zone[]} those in view
 */
export function draw(canvas, scene) {
  const width = canvas.clientWidth, height = canvas.clientHeight, density = window.devicePixelRatio;
  const style = getComputedStyle(canvas), pen = penFor(canvas, width, height, density);
  /** @type {Sheet} */
  const sheet = { pen, width, height, density, colour: (name) => style.getPropertyValue(`--${name}`) };
  pen.fillStyle = sheet.colour("ground");
  pen.fillRect(0, 0, width, height);
  if (!scene || width === 0 || height === 0) return [];
  pen.font = "700 14px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.textBaseline = "middle";

  const scale = Math.min(width, height) / 2 / scene.radiusM, barM = roundLength(Math.min(130, width / 2.5) / scale);
  /** @type {(points: LatLng[]) => XY[]} */
  const place = (points) => project(points, scene.centre).map(([east, north]) => [width / 2 + east * scale, height / 2 - north * scale]);
  /** @type {(rings: LatLng[][]) => XY[][]} */
  const inView = (rings) => rings.map((ring) => clip(place(ring), [-8, -8], [width + 8, height + 8]));
  const shapes = scene.zones
    .map((zone) => ({ zone, polygons: zone.polygons.map(({ rings, rule }) => ({ rings: inView(rings), rule })).filter(({ rings }) => rings[0].length > 2) }))
    .filter((shape) => shape.polygons.length > 0);
  if (!scene.roaming) drawRangeRings(sheet, barM * scale);
  drawZones(sheet, shapes);
  scene.overlay?.(sheet, place);
  drawPaths(sheet, scene.paths, place, scale);
  const marks = drawMarks(sheet, scene.paths.marks, place);
  if (scene.aircraft) drawAircraft(sheet, scene.aircraft, scale);
  drawLabels(sheet, shapes, marks, scene.roaming ?? false);
  drawScaleAndNorth(sheet, barM, scale);
  return shapes.map((shape) => shape.zone);
}
