// Elements. Strings only ever become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

// el makes an element. It skips children that are null, undefined or false.
export function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

export const empty = (text, tag = "p") => el(tag, { className: "empty" }, text);

export const notice = (tone) => (text) => el("p", { className: `notice ${tone}` }, text);

// table has a row for each record. A column is [heading, function of a record].
export function table(columns, records) {
  const head = el("tr", {}, ...columns.map(([heading]) => el("th", {}, heading)));
  const cell = (record) => ([heading, content]) => {
    const element = el("td", {}, content(record));
    element.dataset.heading = heading; // for a narrow layout, which has no row of headings
    return element;
  };
  const row = (record) => el("tr", {}, ...columns.map(cell(record)));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, ...records.map(row)));
}

const shown = new WeakMap();

// redraw leaves an element alone while its data is the same, so selections last.
// Otherwise the focus passes to the new button that has the same name.
export function redraw(id, data, draw) {
  const element = byId(id);
  const state = JSON.stringify(data);
  if (shown.get(element) === state) return;
  shown.set(element, state);
  const focused = element.contains(document.activeElement) && document.activeElement.name;
  element.replaceChildren(...[draw()].flat());
  if (focused) [...element.querySelectorAll("button")].find(({ name }) => name === focused)?.focus({ preventScroll: true });
}
