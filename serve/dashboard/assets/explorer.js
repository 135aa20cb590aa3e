// One user's ratings and list, the items like any of them, and a search by title.

import { call, get } from "./api.js";
import { byId, el, empty } from "./dom.js";
import { count, pairNoun, whole } from "./format.js";

const SHOWN_ITEMS = 14;
const SUGGESTED_USERS = 20;

let status = null; // the daemon's latest
let shownUser = null;
let wantedUser = null; // differs from shownUser while a list loads

// Each request takes the next turn, and an answer is dropped if a later turn was taken meanwhile.
let userTurn = 0;
let itemTurn = 0;

const isImplicit = () => status.feedback === "implicit";
const nameOf = (item) => item.title ?? item.item;
const figure = (text, tone = "") => el("span", { className: `figure ${tone}` }, text);

function report(error) {
  byId("explorer-error").textContent = error.message;
}

// choices are the ratings on offer: the whole numbers of a short scale, or five steps of any other.
function choices() {
  const { low, high } = status.model?.scale ?? { low: 1, high: 5 };
  const wholes = Math.floor(high) - Math.ceil(low) + 1;
  if (wholes >= 2 && wholes <= 11) return Array.from({ length: wholes }, (_, i) => Math.floor(high) - i);
  const steps = [1, 0.75, 0.5, 0.25, 0].map((share) => Number((low + (high - low) * share).toPrecision(4)));
  return [...new Set(steps)];
}

// store asks first, as the event is as real as any other.
function store(item, rating) {
  const user = shownUser;
  const what = isImplicit() ? "an interaction with" : `a rating of ${rating} for`;
  if (!confirm(`Store ${what} ${nameOf(item)} as user ${user}? It changes their lists, and later models.`)) return;
  call("POST", "v1/ratings", {}, { user, item: item.item, rating }).then(() => showUser(user), report);
}

// rater is the control that stores the shown user's rating of an item, if there is anything to store.
function rater(item) {
  if (shownUser === null) return null;
  const stored = item.timestamp !== undefined;
  if (isImplicit()) {
    return !stored && el("button", { ariaLabel: `Add ${nameOf(item)}`, onclick: () => store(item, 1) }, "Add");
  }
  const current = stored ? String(item.rating) : "Rate";
  const others = choices().map(String).filter((choice) => choice !== current);
  const select = el("select", { ariaLabel: `Rate ${nameOf(item)}` },
    el("option", { value: "" }, current),
    ...others.map((choice) => el("option", {}, choice)));
  select.onchange = () => {
    const rating = Number(select.value);
    select.value = ""; // shows what is stored, until the lists are drawn again
    store(item, rating);
  };
  return select;
}

function entry(item, detail, ...rest) {
  const onclick = () => showSimilar(item).catch(report);
  return el("li", {},
    el("div", {},
      el("button", { className: "link", title: "Show similar items", onclick }, nameOf(item)),
      item.categories && el("span", { className: "quiet" }, ` · ${item.categories.join(", ")}`),
      detail && el("small", { className: "quiet" }, detail)),
    ...rest);
}

function fill(id, heading, entries, whenEmpty) {
  byId(`${id}-heading`).textContent = heading;
  byId(id).replaceChildren(...(entries.length > 0 ? entries : [empty(whenEmpty, "li")]));
}

async function showSimilar(item) {
  const turn = ++itemTurn;
  const { items, source } = await get("v1/similar", { item: item.item, n: SHOWN_ITEMS });
  if (turn !== itemTurn) return;
  const similar = ["model", "content"].includes(source) ? items : [];
  const entries = similar.map((other) => entry(other, null, figure(other.score.toFixed(2), "quiet")));
  fill("similar", `Similar to ${nameOf(item)}`, entries, "The model does not know this item yet.");
}

async function showMatches(search) {
  const turn = ++itemTurn;
  const { items } = await get("v1/items", { search, n: SHOWN_ITEMS });
  if (turn !== itemTurn) return;
  byId("explorer-error").textContent = "";
  const detail = (item) => count(item.ratings, pairNoun(status)) + (item.hidden ? " · hidden" : "");
  const entries = items.map((item) => entry(item, detail(item), rater(item)));
  fill("similar", `Titles with “${search}”`, entries, "No title has these words.");
  byId("similar-heading").scrollIntoView({ block: "nearest" }); // on a phone it is below the other lists
}

// tasteInWords names the liked ratings that do most for an item, or is null if none helps.
function tasteInWords(reasons) {
  const isLiked = (reason) => isImplicit() || reason.rating >= status.model?.scale?.like;
  const named = (reason) => (isImplicit() ? nameOf(reason) : `${nameOf(reason)} (${reason.rating})`);
  const helping = reasons.filter((reason) => reason.weight > 0 && isLiked(reason)).map(named);
  return helping.length > 0 ? `because of ${helping.join(" and ")}` : null;
}

// reasonFor says in words why an item is on a user's list: by its two strongest sources, or else by taste.
async function reasonFor(user, item) {
  const { reasons, sources } = await get("v1/explain", { user, item: item.item, n: 2 });
  const strongest = sources.filter((source) => source.weight > 0).slice(0, 2);
  if (strongest.length === 0) return tasteInWords(reasons);
  const taste = tasteInWords(reasons.slice(0, 3 - strongest.length));
  return strongest.map(({ source, text }) => (source === "taste" && taste) || text).join(" · ");
}

function showList(list, reasons) {
  let heading = isImplicit() ? "Top 10" : "Top 10, with predicted ratings";
  if (list.source !== "model") heading = "Top 10: popular items, as nothing personal is known";
  if (list.source === "shard_down") heading = "Top 10: popular items, as this user's shard is down";
  const predicted = (item) => item.rating !== undefined && figure(item.rating.toFixed(1));
  const entries = list.items.map((item, i) => entry(item, reasons[i], predicted(item), rater(item)));
  fill("top", heading, entries, "No items to recommend.");
}

function showRatings({ total, ratings }) {
  const heading = `Their ${pairNoun(status)}s: ${whole(total)}, newest first`;
  const entries = ratings.map((item) => entry(item, null, rater(item)));
  fill("rated", heading, entries, `None yet. ${isImplicit() ? "Add" : "Rate"} an item in the list.`);
}

async function showUser(user) {
  const turn = ++userTurn;
  const itemTurnBefore = itemTurn;
  wantedUser = user;
  try {
    const [list, ratings] = await Promise.all([
      get("v1/recommend", { user }),
      get("v1/ratings", { user, n: SHOWN_ITEMS }),
    ]);
    const reasons = await Promise.all(list.items.map((item) => reasonFor(user, item)));
    if (turn !== userTurn) return;
    shownUser = user;
    byId("explorer-error").textContent = "";
    showList(list, reasons);
    showRatings(ratings);
    if (list.items.length > 0 && itemTurn === itemTurnBefore) await showSimilar(list.items[0]);
  } catch (error) {
    report(error);
  }
}

export function setUpExplorer() {
  byId("explore").onsubmit = (event) => {
    event.preventDefault();
    showUser(byId("user").value);
  };
  byId("find").onsubmit = (event) => {
    event.preventDefault();
    showMatches(byId("search").value).catch(report);
  };
  fill("top", "Top 10", [], "Enter a user, or a new id to try it yourself.");
}

async function openFirstUser() {
  const { users } = await get("v1/users", { n: SUGGESTED_USERS });
  byId("users").replaceChildren(...users.map(({ user }) => el("option", { value: user })));
  const untouched = wantedUser === null && byId("user").value === "";
  if (users.length === 0 || !untouched) return;
  byId("user").value = users[0].user;
  showUser(users[0].user);
}

// updateExplorer opens on the first user, and follows the first model. Later models leave the page still.
export async function updateExplorer(latest) {
  const isFirstModel = latest.model && status && !status.model;
  status = latest;
  if (wantedUser === null) {
    byId("rated-heading").textContent = `Their ${pairNoun(status)}s`;
    if (status.users > 0) await openFirstUser();
  } else if (isFirstModel) {
    await showUser(wantedUser);
  }
}
