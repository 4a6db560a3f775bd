// Lines and words on a canvas, in CSS pixels.

/**
 * @typedef {import("./geometry.js").XY} XY
 * @typedef {{x: number, y: number, halfWidth: number, halfHeight: number}} Box
 *
 * @typedef {object} Sheet
 * @property {CanvasRenderingContext2D} pen
 * @property {number} width
 * @property {number} height
 * @property {number} density device pixels in a CSS pixel
 * @property {(name: string) => string} colour
 */

/**
 * Sizes and clears a canvas.
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 * @param {number} density
 */
export function penFor(canvas, width, height, density) {
  const across = Math.round(width * density), down = Math.round(height * density);
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "round";
  return pen;
}

/**
 * @param {XY[]} points
 * @param {boolean} [closed]
 */
export function pathOf(points, closed = false) {
  const path = new Path2D();
  for (const [x, y] of points) path.lineTo(x, y);
  if (closed) path.closePath();
  return path;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Path2D} path
 * @param {string | CanvasPattern} style
 * @param {number} width
 * @param {number[]} [dash]
 */
export function stroke(pen, path, style, width, dash = []) {
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.stroke(path);
  pen.setLineDash([]);
}

/**
 * @param {Sheet} sheet
 * @param {string} text
 * @param {number} x
 * @param {number} y
 */
export function write({ pen, colour }, text, x, y) {
  pen.strokeStyle = colour("ground");
  pen.lineWidth = 5;
  pen.strokeText(text, x, y);
  pen.fillStyle = colour("ink");
  pen.fillText(text, x, y);
}
