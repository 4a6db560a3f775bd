// Runs in the page before its own scripts. It listens to the speaker and the motor, and measures the layout.
{
  /** @type {{notes: string[], vibration: string}[]} each sound's pitches, and the vibration that went with it */
  const heard = [];
  const vibrate = navigator.vibrate.bind(navigator), { start } = OscillatorNode.prototype;
  /** @param {VibratePattern | Iterable<number>} pattern */
  navigator.vibrate = (pattern) => {
    const allowed = vibrate(/** @type {VibratePattern} */ (pattern));
    if (pattern) heard.push({ notes: [], vibration: allowed ? String(pattern) : "refused" });
    return allowed;
  };
  if (sessionStorage.getItem("no vibration")) for (const owner of [navigator, Navigator.prototype]) Reflect.deleteProperty(owner, "vibrate");
  /** @type {WeakSet<AudioNode>} */
  const wired = new WeakSet();
  OscillatorNode.prototype.connect = new Proxy(OscillatorNode.prototype.connect, {
    apply(connect, node, args) {
      if (args[0] === node.context.destination) wired.add(node);
      return Reflect.apply(connect, node, args);
    },
  });
  /** @param {number} [when] */
  OscillatorNode.prototype.start = function (when) {
    heard[heard.length - 1]?.notes.push(wired.has(this) && this.context.state === "running" ? String(this.frequency.value) : "mute");
    start.call(this, when);
  };

  /** @param {string} selector */
  const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
  /** @param {string} selector */
  const fontPx = (selector) => parseFloat(getComputedStyle(find(selector)).fontSize);

  /**
   * @param {Element} inner
   * @param {{left: number, right: number, top: number, bottom: number}} outer
   */
  const within = (inner, outer) => {
    const { left, right, top, bottom } = inner.getBoundingClientRect();
    return left >= outer.left - 1 && right <= outer.right + 1 && top >= outer.top - 1 && bottom <= outer.bottom + 1;
  };

  const layoutFaults = () => [
    document.documentElement.scrollWidth > innerWidth && "scrolls sideways",
    document.querySelector("img, [onerror]") && "a name became markup",
    ...(find("#instrument") ? instrumentFaults() : []),
  ].filter(Boolean);

  const instrumentFaults = () => {
    const firstScreen = { left: 0, right: innerWidth, top: -scrollY, bottom: innerHeight - scrollY };
    const [verdict, protection, map] = ["#verdict", "#protection", "#map"].map((selector) => find(selector).getBoundingClientRect());
    const parts = document.querySelectorAll("#verdict, #protection, #map, #readouts div, #notices, #instrument button");
    const words = document.querySelectorAll("#annunciators section :is(p, span), #readouts :is(dt, dd), #instrument button, #past p");
    /** @param {Element} node */
    const spills = (node) => !within(node, (node.closest("section, #readouts div, header") ?? node).getBoundingClientRect());
    /** @param {Element} node */
    const shown = (node) => node.getClientRects().length > 0;
    /** @param {Element} node */
    const nameOf = (node) => node.id || node.textContent;
    return [
      (fontPx("#word") < 30 || fontPx("#protection-word") !== fontPx("#word")) && `the verdict is ${fontPx("#word")} px and protection ${fontPx("#protection-word")} px`,
      Math.abs(verdict.width - protection.width) + Math.abs(verdict.height - protection.height) > 1 && "protection and the verdict differ in size",
      Math.min(map.width, map.height) < 100 && `the map is only ${map.width} by ${map.height}`,
      ...[...parts].filter(shown).map((node) => !within(node, firstScreen) && `${nameOf(node)} is off the first screen`),
      ...[...words].filter(shown).map((node) => spills(node) && `${nameOf(node)} spills out of its box`),
    ];
  };

  /**
   * Whether some of the map has one of the stylesheet's colours.
   * @param {string} name
   */
  const paints = (name) => {
    const map = /** @type {HTMLCanvasElement} */ (find("#map")), rgb = parseInt(getComputedStyle(map).getPropertyValue(`--${name}`).slice(1), 16);
    const { data } = /** @type {CanvasRenderingContext2D} */ (map.getContext("2d")).getImageData(0, 0, map.width, map.height);
    let pixels = 0;
    for (let i = 0; i < data.length; i += 4) pixels += Number(((data[i] << 16) | (data[i + 1] << 8) | data[i + 2]) === rgb);
    return pixels > 4 * devicePixelRatio ** 2;
  };

  /** How protection looks with the colour and the words taken away. */
  const shapeOfProtection = () => {
    const { borderTopStyle, backgroundImage } = getComputedStyle(find("#protection"));
    return backgroundImage.includes("repeating") ? "striped" : borderTopStyle;
  };

  Object.assign(window, { probe: { heard, layoutFaults, paints, shapeOfProtection } });
}
