// The kept models with their buttons, and the recent rejects.

import { call } from "./api.js";
import { byId, el, empty, redraw, table } from "./dom.js";
import { bytes, moment, score, whole } from "./format.js";

let refresh;

async function act(path, query) {
  byId("models-error").textContent = "";
  try {
    await call("POST", path, query);
  } catch (error) {
    byId("models-error").textContent = error.message;
  }
  refresh();
}

export function setUpModels(onChange) {
  refresh = onChange;
  byId("train").onclick = () => act("v1/train");
  byId("cancel").onclick = () => act("v1/train/cancel");
  byId("release").onclick = () => act("v1/models/release");
}

function serve(version, serving) {
  const question = `Serve model ${version} in place of model ${serving}? ` +
    "Automatic publishing is then on hold until you train or release it.";
  if (confirm(question)) act("v1/models/rollback", { model: version });
}

function stateCell(version, serving) {
  if (version === serving) return el("strong", { className: "good" }, "Serving");
  return el("button", { onclick: () => serve(version, serving) }, version < serving ? "Roll back" : "Serve");
}

export function showModels({ models, serving, held }, { training, feedback }) {
  byId("controls").hidden = !training;
  byId("cancel").hidden = !training?.running;
  byId("release").hidden = !held;
  const rated = feedback !== "implicit";
  const columns = [
    ["Model", (model) => String(model.version)],
    ["", (model) => stateCell(model.version, serving)],
    ["Trained", (model) => (model.trained ? moment(model.trained) : "–")],
    [rated ? "Ratings" : "Interactions", (model) => whole(model.ratings ?? 0)],
    ["Rank", (model) => String(model.rank)],
    rated && ["RMSE", (model) => score(model.held_out?.rmse)],
    ["NDCG@10", (model) => score(model.held_out?.ndcg10)],
    ["Size", (model) => bytes(model.bytes ?? 0)],
  ].filter(Boolean);
  redraw("models", [models, serving], () => (models.length > 0 ? table(columns, models) : empty("No model yet.")));
}

function place({ partition, offset, line }) {
  return partition === undefined ? `upload, line ${line}` : `partition ${partition}, offset ${offset}`;
}

export function showRejects(rejects) {
  const columns = [["Time", (reject) => moment(reject.time)], ["Where", place], ["Reason", (reject) => reject.reason]];
  const draw = () => (rejects.length > 0 ? table(columns, rejects) : empty("Nothing has been rejected."));
  redraw("rejects", rejects, draw);
}
