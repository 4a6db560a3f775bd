// Small parts that the map and the profile share.

/** @typedef {[number, number]} XY */

/** The width of a drawing on paper or a desk, and on a phone. */
export const widths = { wide: 720, narrow: 340 };

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(string | Node)} children
 */
export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, typeof value === "number" ? String(Number(value.toFixed(2))) : value);
  node.append(...children);
  return node;
}

/**
 * @param {string} className
 * @param {XY} size
 * @param {string} title for those who cannot see it
 */
export const drawing = (className, [width, height], title) => shape("svg", { class: className, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });

/**
 * Leaves out the points that would not show. A lone point is a dot.
 * @param {XY[]} points
 */
export function line(points) {
  let drawn = points[0];
  const kept = points.filter((point, i) => {
    if (i < points.length - 1 && Math.hypot(point[0] - drawn[0], point[1] - drawn[1]) < 0.4) return false;
    return (drawn = point);
  });
  return points.length === 0 ? "" : `M${[points[0], ...kept].map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;
}

/**
 * Words on a white ground, which stay legible over lines.
 * @param {XY} at
 * @param {string} text
 * @param {string} [className]
 */
export const label = ([x, y], text, className = "") => shape("text", { x, y, class: `${className} halo` }, text);

/**
 * A breach's number.
 * @param {XY} at
 * @param {number} number
 */
export const badge = ([x, y], number) => shape("g", { class: "badge" }, shape("circle", { cx: x, cy: y, r: number > 99 ? 12 : 9 }), shape("text", { x, y: y + 3.5 }, String(number)));

/**
 * The least of 1, 2 and 5 times a power of ten that is at least so much.
 * @param {number} least
 */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((times) => times * power >= least) ?? 10);
}

/**
 * @param {number} step
 * @param {number} from
 * @param {number} to
 */
export function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

/**
 * One path for each look, with breaches on top, and a ring at each side of a gap.
 * @param {import("./track.js").Stretch[]} stretches
 * @param {(point: import("./track.js").Fix) => XY} locate
 * @param {(points: XY[]) => XY[][]} [visible] the runs of a stretch that are worth drawing
 */
export function trackLines(stretches, locate, visible = (points) => [points]) {
  const paths = ["flown", "unjudged", "in-breach"].map((look) => shape("path", {
    class: look, d: stretches.filter((stretch) => stretch.look === look).flatMap(({ points }) => visible(points.map(locate))).map(line).join(""),
  }));
  const ends = stretches.flatMap(({ afterGap, points }, i) => (afterGap ? [...stretches[i - 1].points.slice(-1), points[0]] : []));
  const rings = ends.flatMap((point) => visible([locate(point)]).flat()).map(([x, y]) => `M${Math.round(x) - 2.5},${Math.round(y)}a2.5,2.5 0 0 0 5,0a2.5,2.5 0 0 0 -5,0`);
  return shape("g", {}, ...paths, shape("path", { class: "gap-end", d: [...new Set(rings)].join("") }));
}
