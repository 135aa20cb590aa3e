// Elements. Strings only ever become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

// el makes an element. It skips children that are null, undefined or false.
export function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

export const empty = (text, tag = "p") => el(tag, { className: "empty" }, text);

// table has a row for each record. A column is [heading, function of a record].
export function table(columns, records) {
  const head = el("tr", {}, ...columns.map(([heading]) => el("th", {}, heading)));
  const row = (record) => el("tr", {}, ...columns.map(([, cell]) => el("td", {}, cell(record))));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, ...records.map(row)));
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
