// The kept models with their buttons, and the recent rejects.

import { call } from "./api.js";
import { byId, bytes, el, empty, moment, redraw, score, table, whole } from "./dom.js";

let refresh;

async function act(path, query) {
  byId("models-error").textContent = "";
  await call("POST", path, query).catch((error) => (byId("models-error").textContent = error.message));
  refresh();
}

export function setUpModels(onChange) {
  refresh = onChange;
  byId("train").onclick = () => act("v1/train");
  byId("cancel").onclick = () => act("v1/train/cancel");
  byId("release").onclick = () => act("v1/models/release");
}

export function showModels({ models, serving, held }, training) {
  byId("controls").hidden = !training;
  byId("cancel").hidden = !training?.running;
  byId("release").hidden = !held;
  const state = ({ version }) => version === serving
    ? el("strong", { className: "good" }, "Serving")
    : el("button", { onclick: () => act("v1/models/rollback", { model: version }) }, version < serving ? "Roll back" : "Serve");
  redraw("models", [models, serving], () => models.length === 0 ? empty("No model yet.") : table(
    ["Model", "", "Trained", "Ratings", "Rank", "RMSE", "NDCG@10", "Size"],
    models.map((m) => [String(m.version), state(m), m.trained ? moment(m.trained) : "–", whole(m.ratings ?? 0), String(m.rank),
      score(m.held_out?.rmse), score(m.held_out?.ndcg10), bytes(m.bytes ?? 0)])));
}

export function showRejects(rejects) {
  const place = (r) => (r.partition === undefined ? `upload, line ${r.line}` : `partition ${r.partition}, offset ${r.offset}`);
  redraw("rejects", rejects, () => rejects.length === 0 ? empty("Nothing has been rejected.") : table(
    ["Time", "Where", "Reason"], rejects.map((r) => [moment(r.time), place(r), r.reason])));
}
