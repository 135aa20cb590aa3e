// What each placement's variants showed and earned, and their lifts over the control.

import { get } from "./api.js";
import { byId, el, notice, redraw, table } from "./dom.js";
import { money, whole } from "./format.js";
import { svg } from "./svg.js";

const PAUSE_MS = 5000;
const LONGEST_PAUSE_MS = 60000;
const PAUSE_PER_WORK = 20;
const SHOWN_PLACEMENTS = 20;
const WIDEST_LIFT = 2; // the first few users give intervals that would flatten all others

// These follow package api, so that the page and `fancl results` give one verdict.
const FEWEST_USERS = 100;
const SHARES_WARNING = "the shares of users differ";

let dueAt = 0;

function signed(share) {
  if (share > 10) return "over +1,000%";
  return share.toLocaleString("en", { style: "percent", signDisplay: "exceptZero", maximumFractionDigits: Math.abs(share) < 0.1 ? 1 : 0 });
}

// interval draws a lift on a scale from -reach to reach.
function interval({ estimate, low, high }, reach) {
  const x = (lift) => `${50 + 46 * Math.max(-1, Math.min(1, lift / reach))}%`;
  return svg("svg", { "aria-hidden": true },
    svg("line", { class: "zero", x1: x(0), x2: x(0), y1: 0, y2: "100%" }),
    svg("line", { class: "interval", x1: x(low), x2: x(high), y1: "50%", y2: "50%" }),
    svg("circle", { cx: x(estimate), cy: "50%", r: 3.5 }));
}

function verdict({ low, high }, canJudge) {
  if (canJudge && low > 0) return ["better", "good"];
  if (canJudge && high < 0) return ["worse", "bad"];
  return ["cannot tell yet", "quiet"];
}

function placementResults({ placement, warnings, variants }) {
  const control = variants.find(({ variant }) => variant === "control");
  const isSplitFairly = !warnings.some((warning) => warning.startsWith(SHARES_WARNING));
  const ends = variants.flatMap(({ lift = {} }) => Object.values(lift)).flatMap(({ low, high }) => [-low, high]);
  const reach = Math.min(WIDEST_LIFT, Math.max(0.01, ...ends));
  const perUser = (measure) => (variant) => {
    const lift = variant.lift?.[measure];
    const mean = el("span", { className: "mean" }, money(variant.per_user[measure]));
    if (!lift) return mean;
    const [words, tone] = verdict(lift, isSplitFairly && Math.min(variant.users, control.users) >= FEWEST_USERS);
    return el("div", { className: `lift ${tone}` }, mean, interval(lift, reach),
      el("div", {}, el("strong", {}, signed(lift.estimate)), ` ${words}`,
        el("small", { className: "quiet" }, `95%: ${signed(lift.low)} to ${signed(lift.high)}`)));
  };
  const hasMoney = variants.some((variant) => variant.revenue || variant.per_user.revenue);
  const beside = ends.length > 0 ? ", and lift over control" : "";
  const columns = [
    ["Variant", ({ variant }) => variant],
    ["Users", ({ users }) => whole(users)],
    ["Lists", ({ lists }) => whole(lists)],
    ["Clicks", ({ clicks }) => whole(clicks)],
    ["Revenue", ({ revenue }) => (hasMoney ? money(revenue) : "–")],
    [`Events per user${beside}`, perUser("events")],
    hasMoney && [`Revenue per user${beside}`, perUser("revenue")],
  ].filter(Boolean);
  const hasLists = variants.some(({ lists }) => lists > 0);
  return el("div", {}, el("h3", {}, placement),
    hasLists && el("div", { className: "scroll" }, table(columns, variants)),
    ...warnings.map(hasLists ? notice("warn") : (text) => el("p", { className: "quiet" }, text)));
}

function showResults(placements) {
  const lists = ({ variants }) => variants.reduce((sum, variant) => sum + variant.lists, 0);
  const busiest = placements.toSorted((a, b) => lists(b) - lists(a)).slice(0, SHOWN_PLACEMENTS);
  busiest.sort((a, b) => (lists(b) > 0) - (lists(a) > 0) || a.placement.localeCompare(b.placement));
  const rest = placements.length - busiest.length;
  redraw("results", placements, () => [
    ...busiest.map(placementResults),
    ...(rest > 0 ? [el("p", { className: "quiet" }, `fancl results has ${whole(rest)} more.`)] : []),
  ]);
}

// updateResults asks less often than the rest of the page, as an answer reads all showings.
export async function updateResults() {
  if (Date.now() < dueAt) return;
  dueAt = Infinity;
  const started = Date.now();
  const { placements = [], message = "" } = await get("v1/results").catch((error) => error);
  dueAt = Date.now() + Math.min(LONGEST_PAUSE_MS, PAUSE_MS + PAUSE_PER_WORK * (Date.now() - started));
  byId("results-error").textContent = message;
  byId("results-card").hidden = placements.length === 0 && message === "";
  showResults(placements);
}
