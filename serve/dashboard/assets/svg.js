// Small SVG charts, drawn at their real size so that their text is too.

import { byId, empty, redraw } from "./dom.js";
import { brief } from "./format.js";

const HEIGHT = 128;
const MARGIN = { right: 6, top: 14, bottom: 18 };
const WIDEST_BAR = 24;
const CHARACTER_WIDTH = 7.5; // of a label, at most

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);

function range(values, fromZero) {
  const low = Math.min(...values);
  const high = Math.max(...values);
  if (fromZero) return [0, high || 1];
  const padding = (high - low || high) * 0.15;
  return [Math.max(0, low - padding), high + padding];
}

// scales maps the points' x and y to pixels. A slot is the width that one bar has to itself.
function scales(points, width, { fromZero, bars }) {
  const first = Math.min(...points.map(([x]) => x));
  const last = Math.max(...points.map(([x]) => x));
  const [low, high] = range(points.map(([, y]) => y), fromZero);
  const right = width - MARGIN.right;
  const levels = [low, (low + high) / 2, high];
  const left = 8 + CHARACTER_WIDTH * Math.max(...levels.map((level) => brief(level).length));
  const slot = bars ? (right - left) / points.length : 0;
  const across = (x) => (last > first ? (x - first) / (last - first) : 0.5);
  const up = (y) => (y - low) / (high - low);
  return {
    first, last, low, high, levels, left, right, slot,
    x: (x) => left + slot / 2 + (right - left - slot) * across(x),
    y: (y) => HEIGHT - MARGIN.bottom - (HEIGHT - MARGIN.top - MARGIN.bottom) * up(y),
  };
}

function axes({ first, last, levels, left, right, x, y }, labelX) {
  const rules = levels.flatMap((level) => [
    svg("line", { class: "rule", x1: left, x2: right, y1: y(level), y2: y(level) }),
    label(left - 5, y(level) + 4, "end", brief(level)),
  ]);
  const bottom = HEIGHT - 3;
  if (last === first) return [...rules, label(x(first), bottom, "middle", labelX(first))];
  return [...rules, label(left, bottom, "start", labelX(first)), label(right, bottom, "end", labelX(last))];
}

function marks({ name, points, baseline }, scale, { labelX, bars, dots }) {
  const kind = baseline ? "baseline" : "";
  const tip = ([x, y]) => svg("title", {}, `${labelX(x)}, ${name}: ${y.toPrecision(4)}`);
  if (bars) {
    const width = Math.min(scale.slot * 0.8, WIDEST_BAR);
    const box = ([x, y]) => ({ x: scale.x(x) - width / 2, y: scale.y(y), width, height: scale.y(0) - scale.y(y) });
    return points.map((point) => svg("rect", { class: "mark", ...box(point) }, tip(point)));
  }
  const path = points.map(([x, y]) => `${scale.x(x)},${scale.y(y)}`).join(" ");
  const line = svg("polyline", { class: `series ${kind}`, points: path });
  const dot = ([x, y]) => svg("circle", { class: `mark ${kind}`, cx: scale.x(x), cy: scale.y(y), r: 2.5 }, tip([x, y]));
  return dots || points.length === 1 ? [line, ...points.map(dot)] : [line];
}

// legend names a series at its end, on the side that faces the middle of the chart.
function legend({ name, points }, scale) {
  const [, level] = points.at(-1);
  const shift = level > (scale.low + scale.high) / 2 ? 15 : -7;
  return label(scale.right, scale.y(level) + shift, "end", name);
}

// chart draws options.series, each {name, points: [[x, y]], baseline}. It needs labelX, a function,
// and whenEmpty, a text. It may have fromZero, and bars or dots.
export function chart(id, options) {
  const width = byId(id).clientWidth;
  const series = options.series.filter(({ points }) => points.length > 0);
  redraw(id, [series, width, options.whenEmpty], () => {
    if (series.length === 0) return empty(options.whenEmpty);
    const scale = scales(series.flatMap(({ points }) => points), width, options);
    const summary = ({ name, points }) => `${name}: ${brief(points.at(options.bars ? 0 : -1)[1])}`;
    return svg("svg", { role: "img", "aria-label": series.map(summary).join(", ") },
      ...axes(scale, options.labelX),
      ...series.flatMap((each) => marks(each, scale, options)),
      ...(options.series.length > 1 ? series.map((each) => legend(each, scale)) : []));
  });
}
