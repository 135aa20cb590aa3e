// The kept models with their buttons, and the recent rejects.

import { call } from "./api.js";
import { byId, el, empty, redraw, table } from "./dom.js";
import { bytes, moment, score, whole } from "./format.js";
import { describeProgress, describeRun } from "./overview.js";

const ERROR_MS = 6000; // an error stays at least so long, and goes once the daemon answers

let refresh;
let failedAt = 0;
let lastRun = null; // names the daemon's latest finished run
let requestedAfter = null; // what lastRun was when Train was pressed

async function act(path, query) {
  byId("models-error").textContent = "";
  try {
    await call("POST", path, { query });
  } catch (error) {
    byId("models-error").textContent = error.message;
    failedAt = Date.now();
    requestedAfter = null;
  }
  refresh();
}

function train(click) {
  // A short run can end between the two clicks of a double click.
  if (click.detail > 1 || byId("train").ariaDisabled === "true") return;
  byId("train").ariaDisabled = true; // unlike disabled, this keeps the focus
  requestedAfter = lastRun;
  act("v1/train");
}

export function setUpModels(onChange) {
  refresh = onChange;
  byId("train").onclick = train;
  byId("cancel").onclick = () => act("v1/train/cancel");
  byId("release").onclick = () => act("v1/models/release");
}

function showControls({ training, started, read_only: readOnly }, held) {
  byId("controls").hidden = !training;
  if (!training) return;
  const { running, last } = training;
  lastRun = `${started} ${last?.run}`;
  byId("train").hidden = readOnly;
  byId("train").ariaDisabled = running !== null || requestedAfter === lastRun;
  byId("cancel").hidden = readOnly || !running;
  byId("release").hidden = readOnly || !held;
  byId("run").textContent = running ? `Run ${running.run} · ${describeProgress(running)}` : last && describeRun(last);
}

function serve(version, serving) {
  const question = `Serve model ${version} in place of model ${serving}? ` +
    "Automatic publishing is then on hold until you train or release it.";
  if (confirm(question)) act("v1/models/rollback", { model: version });
}

function stateCell(version, serving, readOnly) {
  if (version === serving) return el("strong", { className: "good" }, "Serving");
  return !readOnly && el("button", { onclick: () => serve(version, serving) }, version < serving ? "Roll back" : "Serve");
}

export function showModels({ models, serving, held }, status) {
  showControls(status, held);
  if (Date.now() - failedAt > ERROR_MS) byId("models-error").textContent = "";
  const rated = status.feedback !== "implicit";
  const columns = [
    ["Model", (model) => String(model.version)],
    ["", (model) => stateCell(model.version, serving, status.read_only)],
    ["Trained", (model) => (model.trained ? moment(model.trained) : "–")],
    [rated ? "Ratings" : "Interactions", (model) => whole(model.ratings ?? 0)],
    ["Rank", (model) => String(model.rank)],
    rated && ["RMSE", (model) => score(model.held_out?.rmse)],
    ["NDCG@10", (model) => score(model.held_out?.ndcg10)],
    ["Size", (model) => bytes(model.bytes ?? 0)],
  ].filter(Boolean);
  redraw("models", [models, serving, status.read_only], () => (models.length > 0 ? table(columns, models) : empty("No model yet.")));
}

function place({ partition, offset, line }) {
  return partition === undefined ? `upload, line ${line}` : `partition ${partition}, offset ${offset}`;
}

export function showRejects(rejects) {
  const columns = [["Time", (reject) => moment(reject.time)], ["Where", place], ["Reason", (reject) => reject.reason]];
  const draw = () => (rejects.length > 0 ? table(columns, rejects) : empty("Nothing has been rejected."));
  redraw("rejects", rejects, draw);
}
