// Paints what is flown: the track, the mission and the way home, and where each meets a zone.
import { clip } from "./geometry.js";
import { pathOf, stroke, write } from "./pen.js";

/**
 * @typedef {import("./api.js").LatLng} LatLng
 * @typedef {import("./api.js").Leg} Leg
 * @typedef {import("./pen.js").Sheet} Sheet
 * @typedef {(points: LatLng[]) => import("./geometry.js").XY[]} Place gives pixels
 * @typedef {{at: LatLng, label: string, glyph: string}} Mark
 * @typedef {{track: import("./api.js").Stretch[], trackWidth?: number, mission: Leg[], wayHome: Leg[], marks: Mark[]}} Paths
 */

const markRadius = 9;

/**
 * @param {Sheet} sheet
 * @param {Leg[]} legs
 * @param {Place} place
 * @param {number} scale pixels in a metre
 */
function outlineOf({ width, height }, legs, place, scale) {
  const path = new Path2D();
  for (const { from, to, radius_m: radiusM } of legs) {
    const [start, end] = place([from, to]), radius = radiusM ? radiusM * scale : 2;
    path.moveTo(end[0] + radius, end[1]);
    path.arc(...end, radius, 0, 2 * Math.PI);
    // Clipped as a ring, a line comes back with its ends repeated.
    const [first, ...rest] = radiusM ? [] : clip([start, end], [-20, -20], [width + 20, height + 20]);
    const last = rest.find(([x, y]) => Math.hypot(x - first[0], y - first[1]) > 0.5);
    if (last) path.addPath(pathOf([first, last]));
  }
  return path;
}

/**
 * What meets a zone lies on a broad band with dark edges, which shows without colour.
 * @param {Sheet} sheet
 * @param {Paths} paths
 * @param {Place} place
 * @param {number} scale pixels in a metre
 */
export function drawPaths(sheet, { track, trackWidth = 3, mission, wayHome }, place, scale) {
  const { pen, colour } = sheet;
  const band = outlineOf(sheet, [...mission, ...wayHome].filter((leg) => leg.conflict), place, scale), flown = new Path2D();
  for (const { breach, points } of track) {
    const line = pathOf(place([points[0], ...points])); // so that a lone point shows
    flown.addPath(line);
    if (breach) band.addPath(line);
  }
  pen.save();
  pen.lineCap = "round";
  stroke(pen, band, colour("ink"), 13);
  stroke(pen, band, colour("conflict"), 10);
  stroke(pen, outlineOf(sheet, mission, place, scale), colour("mission"), 2);
  stroke(pen, flown, colour("accent"), trackWidth);
  const home = outlineOf(sheet, wayHome, place, scale);
  stroke(pen, home, colour("ground"), 7, [0.1, 9]);
  stroke(pen, home, colour("way-home"), 5, [0.1, 9]);
  pen.restore();
}

/**
 * Labels each mark that has room for it, the first before the rest.
 * @param {Sheet} sheet
 * @param {Mark[]} marks
 * @param {Place} place
 * @returns {import("./pen.js").Box[]} the room taken
 */
export function drawMarks(sheet, marks, place) {
  const { pen, width, height, colour } = sheet;
  const inView = marks.map((mark) => ({ ...mark, xy: place([mark.at])[0] })).filter(({ xy: [x, y] }) => x > 0 && x < width && y > 0 && y < height);
  const taken = inView.map(({ xy: [x, y], glyph }) => {
    const disc = new Path2D();
    disc.arc(x, y, markRadius, 0, 2 * Math.PI);
    stroke(pen, disc, colour("ground"), 4);
    pen.fillStyle = colour("ink");
    pen.fill(disc);
    pen.fillStyle = colour("ground");
    pen.fillText(glyph, x, y + 1);
    return { x, y, halfWidth: markRadius, halfHeight: markRadius };
  });
  for (const { xy: [x, y], label } of inView) {
    const halfWidth = pen.measureText(label).width / 2, aside = halfWidth + markRadius;
    const spot = [[-aside, -18], [aside, -18], [-aside, 18], [aside, 18]].map(([right, down]) => ({ x: x + right, y: y + down, halfWidth, halfHeight: 8 }))
      .find((a) => a.x > halfWidth && a.x < width - halfWidth && a.y > 8 && a.y < height - 8 && taken.every((b) => Math.abs(a.x - b.x) > halfWidth + b.halfWidth || Math.abs(a.y - b.y) > 8 + b.halfHeight));
    if (!spot) continue;
    taken.push(spot);
    write(sheet, label, spot.x, spot.y);
  }
  return taken;
}
