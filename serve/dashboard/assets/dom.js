// Elements and formats. Strings only ever become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

export function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

export const empty = (text, tag = "p") => el(tag, { className: "empty" }, text);

export function table(headings, rows) {
  const row = (tag, cells) => el("tr", {}, ...cells.map((cell) => el(tag, {}, cell)));
  return el("table", {}, el("thead", {}, row("th", headings)), el("tbody", {}, ...rows.map((cells) => row("td", cells))));
}

const shown = new WeakMap();

// redraw leaves an element alone while its data is the same, so focus and selections last.
export function redraw(id, data, draw) {
  const element = byId(id);
  const state = JSON.stringify(data);
  if (shown.get(element) !== state) {
    shown.set(element, state);
    element.replaceChildren(...[draw()].flat());
  }
}

export const whole = (n) => Math.round(n).toLocaleString("en");
export const brief = (n) => n.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
export const score = (x) => (x ? x.toFixed(4) : "–");
export const moment = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });

export function bytes(n) {
  const step = Math.min(4, Math.floor(Math.log2(Math.max(n, 1)) / 10));
  return `${brief(n / 1024 ** step)} ${["B", "KiB", "MiB", "GiB", "TiB"][step]}`;
}

export function span(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 1.5 * size) ?? [1, "s"];
  return `${Math.max(0, Math.round(seconds / size))} ${unit}`;
}

export const since = (time) => (Date.now() - new Date(time)) / 1000;
