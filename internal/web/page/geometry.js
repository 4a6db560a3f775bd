// Plane geometry for the map. The projection is linear in latitude and
// longitude, so a zone's edges are straight on it, as they are on chain.

/**
 * @typedef {import("./api.js").LatLng} LatLng
 * @typedef {[number, number]} XY
 */

/** @param {number} degrees */
export const shortWay = (degrees) => degrees - 360 * Math.round(degrees / 360);

/**
 * Metres in a degree of longitude and of latitude, on WGS84.
 * @param {number} lat
 * @returns {XY}
 */
export function metresPerDegree(lat) {
  const radian = Math.PI / 180, e2 = 0.00669438;
  const w2 = 1 - e2 * Math.sin(lat * radian) ** 2;
  const across = (6378137 * radian) / Math.sqrt(w2);
  return [across * Math.max(Math.cos(lat * radian), 1e-6), (across * (1 - e2)) / w2];
}

/**
 * Gives a ring or line in metres east and north of centre. Each edge takes the
 * short way round, and the whole lies on the turn of the globe nearest centre.
 * @param {LatLng[]} points
 * @param {LatLng} centre
 * @returns {XY[]}
 */
export function project(points, centre) {
  let east = 0, least = Infinity, most = -Infinity;
  const easts = points.map(([, lng], i) => {
    east += shortWay(lng - (i > 0 ? points[i - 1] : centre)[1]);
    least = Math.min(least, east);
    most = Math.max(most, east);
    return east;
  });
  const turn = 360 * Math.round((least + most) / 720);
  const [perLng, perLat] = metresPerDegree(centre[0]);
  return points.map(([lat], i) => [(easts[i] - turn) * perLng, (lat - centre[0]) * perLat]);
}

/**
 * @param {XY[]} ring
 * @returns {[XY, XY][]}
 */
const edges = (ring) => ring.map((point, i) => [point, ring[(i + 1) % ring.length]]);

/**
 * Cuts a ring down to a box: a canvas misdraws points that are millions of pixels away.
 * @param {XY[]} ring
 * @param {XY} least
 * @param {XY} most
 */
export function clip(ring, least, most) {
  for (const [axis, limit, sign] of [[0, least[0], 1], [0, most[0], -1], [1, least[1], 1], [1, most[1], -1]]) {
    ring = edges(ring).flatMap(([a, b]) => {
      const inA = sign * (a[axis] - limit), inB = sign * (b[axis] - limit), t = inA / (inA - inB);
      const kept = inA >= 0 ? [a] : [];
      if (inA >= 0 !== inB >= 0) kept.push([a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])]);
      return kept;
    });
  }
  return ring;
}

/**
 * The distance from the origin to a ring's nearest edge.
 * @param {XY[]} ring
 */
export function edgeDistance(ring) {
  return edges(ring).reduce((least, [[x, y], b]) => {
    const dx = b[0] - x, dy = b[1] - y;
    const t = Math.min(1, Math.max(0, -(x * dx + y * dy) / (dx * dx + dy * dy || 1)));
    return Math.min(least, Math.hypot(x + t * dx, y + t * dy));
  }, Infinity);
}

/**
 * @param {XY[][]} rings
 * @returns {[XY, XY]} the least and the greatest corner
 */
export function bounds(rings) {
  let left = Infinity, top = Infinity, right = -Infinity, bottom = -Infinity;
  for (const [x, y] of rings.flat()) {
    [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
  }
  return [[left, top], [right, bottom]];
}

/**
 * The stretches of a horizontal line that lie in any polygon, joined across seams.
 * @param {XY[][][]} polygons
 * @param {number} y
 */
function spansAt(polygons, y) {
  const spans = polygons.flatMap((rings) => {
    const xs = rings.flatMap(edges).filter(([a, b]) => a[1] > y !== b[1] > y)
      .map(([a, b]) => a[0] + ((y - a[1]) / (b[1] - a[1])) * (b[0] - a[0])).sort((a, b) => a - b);
    return xs.flatMap((x, i) => (i % 2 ? [{ from: xs[i - 1], to: x }] : []));
  });
  /** @type {typeof spans} */
  const joined = [];
  for (const span of spans.sort((a, b) => a.from - b.from)) {
    const last = joined[joined.length - 1];
    if (last && span.from <= last.to + 1) last.to = Math.max(last.to, span.to);
    else joined.push(span);
  }
  return joined;
}

/**
 * Points inside the polygons where a label could stand, the most central first.
 * @param {XY[][][]} polygons
 * @returns {XY[]}
 */
export function labelSpots(polygons) {
  const [[, top], [, bottom]] = bounds(polygons.flat());
  return [0.5, 0.3, 0.7, 0.12, 0.88].flatMap((share) => {
    const y = top + share * (bottom - top);
    const widest = spansAt(polygons, y).sort((a, b) => b.to - b.from - (a.to - a.from))[0];
    return widest ? [/** @type {XY} */ ([(widest.from + widest.to) / 2, y])] : [];
  });
}
