// Small SVG charts, drawn at their real size so that their text is too.

import { brief, byId, empty, redraw } from "./dom.js";

const HEIGHT = 128, LEFT = 46, RIGHT = 6, TOP = 14, BOTTOM = 18;

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// A chart has series of {name, points: [[x, y]], baseline}, a label for x, and a text for when it is empty.
export function chart(id, { series, labelX, whenEmpty, fromZero = false, bars = false, dots = false }) {
  const width = byId(id).clientWidth;
  redraw(id, [series, width, whenEmpty], () => {
    const points = series.flatMap((s) => s.points);
    if (points.length === 0) return empty(whenEmpty);
    const xs = points.map(([x]) => x), ys = points.map(([, y]) => y);
    const first = Math.min(...xs), last = Math.max(...xs);
    let low = Math.min(...ys), high = Math.max(...ys);
    const margin = (high - low || high) * 0.15;
    [low, high] = fromZero ? [0, high || 1] : [Math.max(0, low - margin), high + margin];
    const room = width - LEFT - RIGHT, slot = bars ? room / points.length : 0;
    const x = (v) => LEFT + slot / 2 + (room - slot) * (last > first ? (v - first) / (last - first) : 0.5);
    const y = (v) => HEIGHT - BOTTOM - ((HEIGHT - TOP - BOTTOM) * (v - low)) / (high - low);

    const summary = series.filter((s) => s.points.length).map((s) => `${s.name}: ${brief(s.points.at(bars ? 0 : -1)[1])}`).join(", ");
    const picture = svg("svg", { role: "img", "aria-label": summary });
    for (const level of [low, (low + high) / 2, high]) {
      picture.append(
        svg("line", { class: "rule", x1: LEFT, x2: width - RIGHT, y1: y(level), y2: y(level) }),
        svg("text", { x: LEFT - 5, y: y(level) + 4, "text-anchor": "end" }, brief(level)));
    }
    picture.append(svg("text", { x: last > first ? LEFT : x(first), y: HEIGHT - 3, "text-anchor": last > first ? "start" : "middle" }, labelX(first)));
    if (last > first) picture.append(svg("text", { x: width - RIGHT, y: HEIGHT - 3, "text-anchor": "end" }, labelX(last)));

    for (const { name, points, baseline } of series) {
      const kind = baseline ? "baseline" : "";
      if (!bars) picture.append(svg("polyline", { class: `series ${kind}`, points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ") }));
      for (const [a, b] of bars || dots || points.length === 1 ? points : []) {
        const tip = svg("title", {}, `${labelX(a)}, ${name}: ${b.toPrecision(4)}`), thickness = Math.min(slot * 0.8, 24);
        picture.append(bars
          ? svg("rect", { class: "mark", x: x(a) - thickness / 2, width: thickness, y: y(b), height: y(0) - y(b) }, tip)
          : svg("circle", { class: `mark ${kind}`, cx: x(a), cy: y(b), r: 2.5 }, tip));
      }
      if (series.length > 1 && points.length > 0) {
        const level = points.at(-1)[1];
        picture.append(svg("text", { x: width - RIGHT, y: y(level) + (level > (low + high) / 2 ? 15 : -7), "text-anchor": "end" }, name));
      }
    }
    return picture;
  });
}
