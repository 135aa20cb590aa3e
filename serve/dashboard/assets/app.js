// Signs in, and keeps the page up to date while it is in view.

import { dropKey, get, hasKey, setKey } from "./api.js";
import { byId } from "./dom.js";
import { setUpExplorer, updateExplorer } from "./explorer.js";
import { showOverview } from "./overview.js";
import { setUpModels, showModels, showRejects } from "./tables.js";

let timer, latest = 0;

function showSignIn(wanted) {
  byId("sign-in").hidden = !wanted;
  document.querySelector("main").hidden = wanted;
  byId("sign-out").hidden = wanted || !hasKey();
}

async function refresh() {
  const turn = ++latest;
  let pause = 2000;
  clearTimeout(timer);
  try {
    const status = await get("v1/status");
    const [activity, models, rejects] = await Promise.all([get("v1/activity"), get("v1/models"), get("v1/rejected", { n: 8 })]);
    if (turn !== latest) return;
    showSignIn(false);
    showOverview(status, activity.samples, models.runs);
    showModels(models, status.training);
    showRejects(rejects.rejected);
    byId("offline").hidden = true;
    await updateExplorer(status);
    if (status.training?.running) pause = 400;
  } catch (error) {
    if (turn !== latest) return;
    byId("offline").hidden = error.status === 401;
    if (error.status === 401) {
      byId("sign-in-error").textContent = hasKey() ? error.message : "";
      dropKey();
      return showSignIn(true);
    }
    byId("offline").textContent = error.status ? error.message : "The daemon does not answer. What is shown may be out of date.";
  }
  if (turn === latest && !document.hidden) timer = setTimeout(refresh, pause);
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
  location.reload();
};
document.addEventListener("visibilitychange", () => document.hidden || refresh());
setUpModels(refresh);
setUpExplorer();
refresh();
