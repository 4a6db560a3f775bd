// Turns a mouse, fingers and keys on the map into pans and zooms.

/** @typedef {import("./geometry.js").XY} XY */

/** @type {Record<string, XY>} */
const arrows = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };
/** @type {Record<string, number>} */
const zoomKeys = { "+": 2, "=": 2, "-": 0.5 };

/**
 * @param {HTMLElement} surface
 * @param {(from: XY, to: XY, magnify: number) => void} move takes what lies at from to to, both in pixels from the centre
 */
export function followGestures(surface, move) {
  /** @type {Map<number, XY>} */
  const pointers = new Map();
  /** @type {(event: MouseEvent) => XY} */
  const spotOf = ({ clientX, clientY }) => {
    const { left, top, width, height } = surface.getBoundingClientRect();
    return [clientX - left - width / 2, clientY - top - height / 2];
  };
  /** @returns {[XY, number]} the middle of the first two pointers, and how far apart they are */
  const grip = () => {
    const [a, b = a] = pointers.values();
    return [[(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], Math.hypot(a[0] - b[0], a[1] - b[1])];
  };

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    pointers.set(event.pointerId, spotOf(event));
    surface.setPointerCapture(event.pointerId);
  });
  surface.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const [from, apart] = grip();
    pointers.set(event.pointerId, spotOf(event));
    const [to, nowApart] = grip();
    move(from, to, apart && nowApart ? nowApart / apart : 1);
  });
  for (const end of /** @type {const} */ (["pointerup", "pointercancel"])) surface.addEventListener(end, (event) => pointers.delete(event.pointerId));
  surface.addEventListener("wheel", (event) => {
    event.preventDefault();
    move(spotOf(event), spotOf(event), 2 ** Math.max(-1, Math.min(1, -event.deltaY / (event.deltaMode ? 8 : 240))));
  }, { passive: false });
  surface.addEventListener("dblclick", (event) => move(spotOf(event), spotOf(event), 2));
  surface.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in arrows || event.key in zoomKeys)) return;
    event.preventDefault();
    move([0, 0], arrows[event.key] ?? [0, 0], zoomKeys[event.key] ?? 1);
  });
}
