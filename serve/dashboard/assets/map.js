// A picture of the items by the model's leading factors, with one user's history and list marked.

import { get } from "./api.js";
import { byId, el, empty, redraw } from "./dom.js";
import { joined, nameOf, whole } from "./format.js";
import { project } from "./projection.js";
import { svg } from "./svg.js";

const HUES = 10; // style.css has so many
const MARKED_ITEMS = 24;
const HEIGHT = 420;
const PADDING = 14;
const KEY_WIDTH = 320;
const NO_MODEL = 409;

let subject = null; // the arguments of showMap
let answer = null;
let shouldRetry = false;
let lastPlaces = new Map(); // by the item's id

const categoryOf = (item) => item.categories?.[0];

// commonCategories returns those that get a colour. They go by name, so that a colour outlasts small changes in the counts.
function commonCategories(items) {
  const groups = [...Map.groupBy(items.filter(categoryOf), categoryOf)];
  return groups.sort(([, a], [, b]) => b.length - a.length).slice(0, HUES).map(([name]) => name).sort();
}

// scale maps values onto a length. The floor on their spread keeps rounding errors from filling it.
function scale(values, length) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return (value) => length / 2 + (length - 2 * PADDING) * (value - (low + high) / 2) / Math.max(high - low, 1e-6);
}

function picture(items, categories, width) {
  const height = Math.min(HEIGHT, width);
  const places = project(items.map((item) => item.factors), items.map(({ item }) => lastPlaces.get(item) ?? [0, 0]));
  lastPlaces = new Map(items.map(({ item }, i) => [item, places[i]]));
  const x = scale(places.map(([across]) => across), width);
  const y = scale(places.map(([, up]) => up), height);
  const points = items.map((item, i) => {
    const rank = subject.listed.indexOf(item.item) + 1;
    const [kind, r] = rank > 0 ? ["listed", 9] : item.own ? ["own", 5] : ["", 3];
    const [cx, cy] = [x(places[i][0]), y(places[i][1])];
    const tip = svg("title", {}, joined(nameOf(item), item.categories?.join(", ")));
    const circle = svg("circle", { class: `point ${kind} hue${categories.indexOf(categoryOf(item))}`, cx, cy, r }, tip);
    circle.onclick = () => subject.onChoose(item);
    const number = rank > 0 ? [svg("text", { x: cx, y: cy + 3.5, "text-anchor": "middle" }, String(rank))] : [];
    return { layer: r - rank / 100, elements: [circle, ...number] };
  });
  const label = `${items.length} items, placed by the model's leading factors`;
  return svg("svg", { width, height, role: "img", "aria-label": label },
    ...points.sort((a, b) => a.layer - b.layer).flatMap(({ elements }) => elements));
}

function key({ items, total }, categories) {
  const row = (kind, text) => el("span", {}, svg("svg", {}, svg("circle", { class: `point ${kind}`, cx: 8, cy: 8, r: 5.5 })), text);
  const hasOthers = categories.length > 0 && items.some((item) => !categories.includes(categoryOf(item)));
  const which = items.length < total ? `${whole(items.length)} of ${whole(total)} items: the most popular, and the user's. ` : "";
  return el("div", { className: "key" },
    row("listed", "Their list"),
    row("own", "Their history"),
    ...categories.map((name, i) => row(`hue${i}`, name)),
    hasOthers && row("", "Others"),
    el("p", { className: "quiet" }, `${which}Click one for the items like it.`));
}

function draw() {
  byId("map-card").hidden = !answer;
  if (!answer) return;
  const { items, error = "" } = answer;
  const room = byId("map").clientWidth;
  const width = room > 2.5 * KEY_WIDTH ? room - KEY_WIDTH : room;
  byId("map-error").textContent = error;
  redraw("map", [answer, subject.listed, width], () => {
    if (error) return [];
    if (!items[0]?.factors.length) return empty("The model has no factors to draw.");
    const categories = commonCategories(items);
    return [picture(items, categories, width), key(answer, categories)];
  });
}

async function load() {
  const asked = subject;
  shouldRetry = false;
  const query = [["user", asked.user], ...asked.listed.map((id) => ["item", id])];
  const loaded = await get("v1/map", query).catch((error) => (error.status === NO_MODEL ? null : { error: error.message }));
  if (asked !== subject) return;
  answer = loaded;
  shouldRetry = Boolean(answer?.error);
  draw();
}

// showMap marks a user's history and list. A click on an item calls onChoose with it.
export function showMap(user, list, onChoose) {
  subject = { user, listed: list.slice(0, MARKED_ITEMS).map(({ item }) => item), onChoose };
  load();
}

// refreshMap follows the page's width, and tries again after a failure.
export function refreshMap() {
  if (shouldRetry) load();
  else draw();
}
