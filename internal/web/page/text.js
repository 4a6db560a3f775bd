// Formats values and puts them on the page, always as text and never as markup.

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * Replaces the characters with which a name could hide or reorder the words around it.
 * @param {string} name
 */
export const printable = (name) => name.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, "\ufffd");

/**
 * Cuts from the middle, since neighbouring zones often differ only in how their names end.
 * @param {string} name
 */
export const shortened = (name) => name.replace(/^(.{18}).{3,}(.{6})$/u, "$1…$2");

/**
 * Leaves unchanged text alone, so that a selection or a screen reader is not disturbed.
 * @param {string | Element} target an element or its id
 * @param {string} text
 */
export function setText(target, text) {
  const node = typeof target === "string" ? byId(target) : target;
  if (node.textContent !== text) node.textContent = text;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(string | Node)} children
 */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** @param {number} metres */
export const distance = (metres) => (metres < 999.5 ? `${Math.round(metres)} m` : `${Number((metres / 1000).toFixed(1))} km`);

/** @param {number} seconds */
export function duration(seconds) {
  const s = Math.round(seconds);
  if (s < 120) return `${s} s`;
  if (s < 7200) return `${Math.floor(s / 60)} min`;
  return s < 172800 ? `${Math.floor(s / 3600)} h` : `${Math.floor(s / 86400)} days`;
}

/**
 * @param {number} n
 * @param {string} one
 * @param {string} [many]
 */
export const count = (n, one, many = `${one}s`) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * The opening of a reason. A long one is given whole under Health.
 * @param {string} reason
 */
export const briefly = (reason) => capitalised(printable(reason).replace(/(, so | could not be read| \(|\. ).*/, (_, end) => (end.includes("read") ? end : "")));

/**
 * Tells a screen reader the sentences, but only when news changes.
 * @param {string} id of a live region
 * @param {string} news
 * @param {string[]} sentences
 */
export function announce(id, news, sentences) {
  const region = byId(id);
  if (region.dataset.news === news) return;
  region.dataset.news = news;
  setText(region, sentences.filter(Boolean).join(". "));
}

/**
 * Fills a list with lines of text, unless it holds them already.
 * @param {string} id
 * @param {string[]} lines
 */
export function setLines(id, lines) {
  const list = byId(id);
  if (list.children.length !== lines.length) list.replaceChildren(...lines.map(() => element("li", "")));
  lines.forEach((line, i) => setText(list.children[i], line));
}

/** @param {number} seconds */
export const minutesAndSeconds = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
