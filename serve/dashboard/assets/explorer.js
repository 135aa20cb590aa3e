// One user's list, events and showings, the items like any of them, and a search of the items.

import { get } from "./api.js";
import { byId, el, redraw } from "./dom.js";
import { count, joined, moment, money, nameOf, pairNoun, whole } from "./format.js";
import { refreshMap, showMap } from "./map.js";
import { Pane } from "./pane.js";
import { askToStore } from "./rate.js";
import { reasonFor } from "./reasons.js";

const SUGGESTED_USERS = 20;
const EXPLAINED_ITEMS = 24; // each takes a request
const FIELDS = ["user", "placement", "filter", "boost"];

const SOURCE_NOTES = {
  popular: "popular items",
  trending: "trending items",
  content: "by descriptions",
  none: "no list",
  shard_down: "popular items, as this user's shard is down",
};

const list = new Pane("top");
const rated = new Pane("rated", 1000);
const shown = new Pane("shown", 100);
const similar = new Pane("similar");
const matches = new Pane("matches", 500);

let status = null; // the daemon's latest
let user = null; // whom the panes show, or are loading
let wanted = null; // the parameters of their list
let userTurn = 0; // a lookup is dropped if a later one began meanwhile
let isItemChosen = false; // otherwise the similar items are those of the list's first

const isImplicit = () => status.feedback === "implicit";
const figure = (text, tone = "") => el("span", { className: `figure ${tone}` }, text);

function refreshPanes(changed) {
  for (const pane of [list, rated, shown, similar, matches]) pane.refresh(changed);
  refreshMap();
}

function rater(item) {
  if (user === null || status.read_only) return null;
  const verb = isImplicit() ? "Add" : "Rate";
  const owner = user; // the next lookup must not change whom a drawn button stores for
  const onclick = () => askToStore(status, owner, item, () => refreshPanes(true));
  return el("button", { name: `rate ${item.item}`, ariaLabel: `${verb} ${nameOf(item)}`, onclick }, verb);
}

function link(item) {
  const title = `Show the items that are similar to ${item.item}`;
  return el("button", { className: "link", name: `item ${item.item}`, title, onclick: () => chooseItem(item) }, nameOf(item));
}

function entry(item, detail, ...rest) {
  return el("li", {},
    el("div", {},
      link(item),
      item.categories && el("span", { className: "quiet" }, ` · ${item.categories.join(", ")}`),
      detail && el("small", { className: "quiet" }, detail)),
    ...rest);
}

function showSimilar(item) {
  const heading = `Similar to ${nameOf(item)}`;
  return similar.show(heading, async () => {
    const { items, source } = await get("v1/similar", { item: item.item });
    return {
      heading,
      rows: ["model", "content"].includes(source) ? items : [],
      draw: (other) => entry(other, null, figure(other.score.toFixed(2), "quiet")),
      whenEmpty: "The model does not know this item yet.",
    };
  });
}

async function chooseItem(item) {
  isItemChosen = true;
  await showSimilar(item);
  similar.reveal();
}

async function showMatches(search) {
  const heading = `Items with “${search}”`;
  const detail = (item) => joined(`id ${item.item}`, count(item.ratings, pairNoun(status)), item.hidden && "hidden");
  await matches.show(heading, async (n) => {
    const { items } = await get("v1/items", { search, n: n + 1 });
    return {
      heading,
      user, // so that the buttons are drawn again for another
      rows: items.slice(0, n),
      more: items.length > n,
      draw: (item) => entry(item, detail(item), rater(item)),
      whenEmpty: "No item has this id, and no title has these words.",
    };
  });
  matches.reveal();
}

function listHeading(owner, { source, variant, items }) {
  const note = SOURCE_NOTES[source] ?? (items[0]?.rating !== undefined && "with predicted ratings");
  return joined(`The list of ${owner}`, variant && `variant ${variant}`, note);
}

// followList shows what depends on the list: the picture, and the items like its first.
function followList(query, items) {
  if (query !== wanted) return;
  showMap(query.user, items, chooseItem);
  if (isItemChosen) return;
  if (items.length > 0) showSimilar(items[0]);
  else similar.clear("Similar items", "Choose an item.");
}

async function loadList(query) {
  let answer = { items: [] };
  try {
    answer = await get("v1/recommend", query);
  } finally {
    followList(query, answer.items);
  }
  const explained = answer.source === "model" ? answer.items.slice(0, EXPLAINED_ITEMS) : [];
  const reasons = await Promise.all(explained.map((item) => reasonFor(query.user, item, status.model?.scale)));
  return {
    heading: listHeading(query.user, answer),
    warnings: answer.warnings,
    rows: answer.items.map((item, i) => ({ ...item, reason: reasons[i] })),
    draw: (item) => entry(item, item.reason, item.rating !== undefined && figure(item.rating.toFixed(1)), rater(item)),
    whenEmpty: "No items to recommend.",
  };
}

function eventEntry(event) {
  const detail = joined(event.type, event.revenue && `revenue ${money(event.revenue)}`, moment(event.timestamp));
  return isImplicit() ? entry(event, detail) : entry(event, detail, figure(String(event.rating)), rater(event));
}

async function loadEvents(owner, n) {
  const { total, events } = await get("v1/ratings", { user: owner, events: true, n });
  return {
    heading: `Their ${isImplicit() ? "events" : "ratings"}: ${whole(total)}, newest first`,
    owner,
    rows: events,
    more: total > events.length,
    draw: eventEntry,
    whenEmpty: "None yet.",
  };
}

function showingEntry({ timestamp, placement, variant, items }) {
  const summary = el("summary", {}, joined(placement, variant, count(items.length, "item")),
    el("small", { className: "quiet" }, moment(timestamp)));
  return el("li", {}, el("details", {}, summary, el("ol", {}, ...items.map((item) => entry(item)))));
}

async function loadShowings(owner, n) {
  const { total, shown: rows } = await get("v1/shown", { user: owner, n });
  return { heading: `Lists shown to them: ${whole(total)}`, rows, more: total > rows.length, draw: showingEntry, hidden: total === 0 };
}

// userMeant drops the blanks that come with a pasted id, unless a user's id really has them.
async function userMeant(typed) {
  if (typed === typed.trim()) return typed;
  const { total } = await get("v1/ratings", { user: typed, n: 1 }).catch(() => ({ total: 0 }));
  return total > 0 ? typed : typed.trim();
}

// lookUp shows what the form asks for. The address keeps it, for a reload or a link.
async function lookUp() {
  const turn = ++userTurn;
  const meant = await userMeant(byId("user").value);
  if (turn !== userTurn) return;
  byId("user").value = meant;
  const query = Object.fromEntries(FIELDS.map((name) => [name, byId(name).value]).filter(([, value]) => value.trim()));
  history.replaceState(null, "", `#${new URLSearchParams(query)}`);
  user = meant;
  wanted = query;
  isItemChosen = false;
  matches.refresh(true);
  await Promise.all([
    list.show(`The list of ${meant}`, () => loadList(query)),
    rated.show("Their events", (n) => loadEvents(meant, n)),
    shown.show("Lists shown to them", (n) => loadShowings(meant, n)),
  ]);
}

function showPlacements(chosen) {
  const names = new Set(["", ...(status.placements ?? []), chosen]); // one that the file has lost gets the daemon's error
  redraw("placement", [...names], () => [...names].map((name) => el("option", { value: name }, name || "None")));
  byId("placement").value = chosen;
  byId("placement-label").hidden = names.size === 1;
}

function followAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  showPlacements(address.get("placement") ?? "");
  for (const name of FIELDS) byId(name).value = address.get(name) ?? "";
  if (address.get("user")) lookUp();
}

async function suggestUsers() {
  const { users } = await get("v1/users", { n: SUGGESTED_USERS });
  byId("users").replaceChildren(...users.map((each) => el("option", { value: each.user })));
  if (users.length === 0 || userTurn > 0 || byId("user").value !== "") return;
  byId("user").value = users[0].user;
  lookUp();
}

export function setUpExplorer() {
  byId("explore").onsubmit = async (event) => {
    event.preventDefault();
    await lookUp();
    list.scrollIntoView(); // the focus stays in the form, for the next try
  };
  byId("placement").onchange = () => byId("explore").requestSubmit();
  byId("find").onsubmit = (event) => {
    event.preventDefault();
    showMatches(byId("search").value);
  };
  addEventListener("hashchange", () => status && followAddress());
  list.clear("A user's list", "Enter a user, or a new id to try it yourself.");
}

// updateExplorer opens on the address's user or else on the first, and follows each model that is served.
export function updateExplorer(latest) {
  const before = status;
  status = latest;
  if (before) showPlacements(byId("placement").value);
  else followAddress();
  if (status.users > 0 && byId("users").children.length === 0) suggestUsers().catch(() => {}); // the next update tries again
  if (before) refreshPanes(before.model?.version !== status.model?.version || before.started !== status.started);
}
