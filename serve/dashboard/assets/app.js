// Signs in, and keeps the page up to date while it is in view.

import { call, dropKey, hasKey, setKey } from "./api.js";
import { showCharts } from "./charts.js";
import { byId } from "./dom.js";
import { setUpExplorer, updateExplorer } from "./explorer.js";
import { showOverview, showUnknown } from "./overview.js";
import { updateResults } from "./results.js";
import { setUpModels, showModels, showRejects } from "./tables.js";

const PAUSE_MS = 2000;
const TRAINING_PAUSE_MS = 400;
const PATIENCE_MS = 5000; // a daemon that hangs must not look well
const SHOWN_REJECTS = 8;

let timer;
let latestTurn = 0; // the answers to an earlier refresh are dropped

function showSignIn(wanted) {
  byId("sign-in").hidden = !wanted;
  document.querySelector("main").hidden = wanted;
  byId("sign-out").hidden = wanted || !hasKey();
}

async function load() {
  const get = (path, query) => call("GET", path, { query, patience: PATIENCE_MS });
  const status = await get("v1/status"); // alone, so that a missing key fails one request and not four
  const [{ samples }, models, { rejected }] = await Promise.all([
    get("v1/activity"),
    get("v1/models"),
    get("v1/rejected", { n: SHOWN_REJECTS }),
  ]);
  return { status, samples, models, rejected };
}

function show({ status, samples, models, rejected }) {
  showSignIn(false);
  showOverview(status, samples, models.runs);
  showCharts(status, samples, models.runs);
  showModels(models, status);
  showRejects(rejected);
  byId("offline").hidden = true;
  document.body.classList.remove("stale");
  updateResults();
  updateExplorer(status);
}

function askForKey(error) {
  byId("offline").hidden = true;
  byId("sign-in-error").textContent = hasKey() ? error.message : "";
  dropKey();
  showSignIn(true);
}

function showOffline(error) {
  byId("offline").textContent = `${error.message.replace(/\.?$/, ".")} What is shown may be out of date.`;
  document.body.classList.add("stale");
  showUnknown();
  byId("offline").hidden = false;
}

async function refresh() {
  const turn = ++latestTurn;
  let pause = PAUSE_MS;
  clearTimeout(timer);
  try {
    const state = await load();
    if (turn !== latestTurn) return;
    show(state);
    if (state.status.training?.running) pause = TRAINING_PAUSE_MS;
  } catch (error) {
    if (turn !== latestTurn) return;
    if (error.status === 401) return askForKey(error);
    showOffline(error);
  }
  if (turn === latestTurn && !document.hidden) timer = setTimeout(refresh, pause);
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  // A header takes bytes, so a key beyond ASCII goes as its UTF-8.
  setKey(String.fromCharCode(...new TextEncoder().encode(byId("key").value.trim())));
  byId("key").value = "";
  refresh();
};
byId("sign-out").onclick = () => {
  dropKey();
  history.replaceState(null, "", location.pathname); // the address names the user who was looked up
  location.reload();
};
document.addEventListener("visibilitychange", () => document.hidden || refresh());
setUpModels(refresh);
setUpExplorer();
refresh();
