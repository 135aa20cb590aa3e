// The dialog that stores an event as a user. It first says what is stored, as the event is as real as any other.

import { call, get } from "./api.js";
import { byId, el } from "./dom.js";
import { moment, nameOf } from "./format.js";

let latestTurn = 0; // answers for an earlier dialog are dropped

// choices are the ratings on offer: the whole numbers of a short scale, or five steps of any other.
function choices({ model, allowed_ratings: allowed }) {
  const [low, high] = allowed ?? [model?.scale?.low ?? 1, model?.scale?.high ?? 5];
  const wholes = Math.floor(high) - Math.ceil(low) + 1;
  if (wholes >= 2 && wholes <= 11) return Array.from({ length: wholes }, (_, i) => Math.ceil(low) + i);
  const steps = [0, 0.25, 0.5, 0.75, 1].map((share) => Number((low + (high - low) * share).toPrecision(4)));
  return [...new Set(steps)];
}

// offer returns the dialog's text, and the label and the rating of each button.
function offer(status, user, stored) {
  const effect = "It changes their lists, and later models.";
  if (status.feedback === "implicit") {
    if (!stored) return [`This stores an interaction as user ${user}. ${effect}`, [["Add", 1]]];
    return [`User ${user} has it already, with a weight of ${stored.rating}, from ${moment(stored.timestamp)}.`, []];
  }
  const buttons = choices(status).map((rating) => [String(rating), rating]);
  if (!stored) return [`This stores a rating as user ${user}. ${effect}`, buttons];
  return [`This replaces the ${stored.rating} that user ${user} gave it on ${moment(stored.timestamp)}. ${effect}`, buttons];
}

export async function askToStore(status, user, item, onStored) {
  const turn = ++latestTurn;
  const report = (error) => {
    if (turn === latestTurn) byId("store-error").textContent = error.message;
  };
  const store = async (rating) => {
    byId("store-choices").replaceChildren(); // so that a double click stores one event
    const { warnings } = await call("POST", "v1/ratings", { body: { user, item: item.item, rating } });
    onStored();
    if (warnings) report({ message: warnings.join(" ") });
    else if (turn === latestTurn) byId("store").close();
  };
  const button = ([label, rating]) => el("button", { type: "button", onclick: () => store(rating).catch(report) }, label);

  byId("store-heading").textContent = nameOf(item);
  for (const id of ["store-text", "store-error", "store-choices"]) byId(id).replaceChildren();
  byId("store").showModal();
  try {
    const { ratings } = await get("v1/ratings", { user });
    if (turn !== latestTurn) return;
    const [text, buttons] = offer(status, user, ratings.find((rating) => rating.item === item.item));
    byId("store-text").textContent = text;
    byId("store-choices").replaceChildren(...buttons.map(button));
  } catch (error) {
    report(error);
  }
}
