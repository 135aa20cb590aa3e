// One user's ratings and list, and the items like any of them.

import { call, get } from "./api.js";
import { byId, el, empty, whole } from "./dom.js";

const SHOWN_RATINGS = 14;
let user = null, wanted = null, status = null, latestUser = 0, latestItem = 0;

const nameOf = (item) => item.title ?? item.item;
const report = (error) => (byId("explorer-error").textContent = error.message);

// choices are the ratings on offer: the whole numbers of a short scale, or five steps of any other.
function choices() {
  if (status.feedback === "implicit") return [1];
  const { low, high } = status.model?.scale ?? { low: 1, high: 5 };
  const wholes = Math.floor(high) - Math.ceil(low) + 1;
  if (wholes >= 2 && wholes <= 11) return Array.from({ length: wholes }, (_, i) => Math.floor(high) - i);
  return [...new Set([4, 3, 2, 1, 0].map((step) => Number((low + ((high - low) * step) / 4).toPrecision(4))))];
}

function rater(item) {
  const label = item.timestamp ? String(item.rating) : "Rate";
  const select = el("select", { ariaLabel: `Rate ${nameOf(item)}` }, el("option", { value: "" }, label),
    ...choices().filter((value) => String(value) !== label).map((value) => el("option", {}, String(value))));
  select.onchange = () => call("POST", "v1/ratings", {}, { user, item: item.item, rating: Number(select.value) }).then(() => showUser(user), report);
  return select;
}

function entry(item, detail, ...rest) {
  return el("li", {},
    el("div", {},
      el("button", { className: "link", title: "Show similar items", onclick: () => showSimilar(item).catch(report) }, nameOf(item)),
      item.categories && el("span", { className: "quiet" }, ` · ${item.categories.join(", ")}`),
      detail && el("small", { className: "quiet" }, detail)),
    ...rest);
}

function fill(id, entries, whenEmpty) {
  byId(id).replaceChildren(...(entries.length > 0 ? entries : [empty(whenEmpty, "li")]));
}

async function showSimilar(item) {
  const turn = ++latestItem;
  const { items, source } = await get("v1/similar", { item: item.item, n: SHOWN_RATINGS });
  if (turn !== latestItem) return;
  byId("similar-heading").textContent = `Similar to ${nameOf(item)}`;
  const cosine = (other) => el("span", { className: "figure quiet" }, other.score.toFixed(2));
  fill("similar", source === "model" ? items.map((other) => entry(other, null, cosine(other))) : [], "The model does not know this item yet.");
}

async function reasonFor(id, item) {
  const { reasons } = await get("v1/explain", { user: id, item: item.item, n: 2 });
  const helping = reasons.filter((reason) => reason.weight > 0).map((reason) => `${nameOf(reason)} (${reason.rating})`);
  return helping.length > 0 && `because of ${helping.join(" and ")}`;
}

async function showUser(id) {
  const turn = ++latestUser;
  wanted = id;
  try {
    const [list, rated] = await Promise.all([get("v1/recommend", { user: id }), get("v1/ratings", { user: id, n: SHOWN_RATINGS })]);
    const reasons = await Promise.all(list.items.map((item) => reasonFor(id, item)));
    if (turn !== latestUser) return;
    user = id;
    byId("explorer-error").textContent = "";
    byId("top-heading").textContent = list.source === "model" ? "Top 10, with predicted ratings" : "Top 10: popular items, as nothing personal is known";
    byId("rated-heading").textContent = `Their ratings: ${whole(rated.total)}, newest first`;
    const predicted = (item) => item.rating !== undefined && el("span", { className: "figure" }, item.rating.toFixed(1));
    fill("top", list.items.map((item, i) => entry(item, reasons[i], predicted(item), rater(item))), "No items to recommend.");
    fill("rated", rated.ratings.map((item) => entry(item, null, rater(item))), "None yet. Rate an item in the list.");
    if (list.items.length > 0) await showSimilar(list.items[0]);
  } catch (error) {
    report(error);
  }
}

export function setUpExplorer() {
  byId("explore").onsubmit = (event) => {
    event.preventDefault();
    showUser(byId("user").value);
  };
  fill("top", [], "Enter a user, or a new id to try it yourself.");
}

// updateExplorer opens on the first user, and follows the first model. Later models leave the page still.
export async function updateExplorer(now) {
  const firstModel = now.model && status && !status.model;
  status = now;
  if (wanted !== null && firstModel) return showUser(wanted);
  if (latestUser > 0 || now.users === 0) return;
  const { users } = await get("v1/users", { n: 20 });
  byId("users").replaceChildren(...users.map((u) => el("option", { value: u.user })));
  if (users.length > 0 && latestUser === 0 && byId("user").value === "") showUser((byId("user").value = users[0].user));
}
