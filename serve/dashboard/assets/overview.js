// The tiles, notices and charts: is ingest keeping up, and is the model good and fresh?

import { chart } from "./charts.js";
import { brief, byId, bytes, el, moment, redraw, since, span, whole } from "./dom.js";

const STALE_SECONDS = 26 * 3600;

function tile(id, title, [verdict, tone], lines, busy = false) {
  redraw(id, [verdict, lines], () => [
    el("h2", { className: "quiet" }, title),
    el("p", { className: `verdict ${tone}` }, verdict),
    ...lines.filter(Boolean).map((line) => el("p", {}, line)),
    ...(busy ? [el("progress", { ariaLabel: "Training" })] : []),
  ]);
}

function ingestVerdict({ paused, kafka, events }, rate) {
  if (paused) return ["Paused", "bad"];
  if (kafka?.error) return ["Not reading Kafka", "bad"];
  if (kafka && (!kafka.caught_up || kafka.lag > Math.max(1000, 10 * rate))) return ["Behind", "warn"];
  return events > 0 ? ["Keeping up", "good"] : ["No events yet", "quiet"];
}

function modelVerdict({ model, training }, run) {
  if (!model) return ["No model yet", "quiet"];
  const { held_out: ours = {}, baseline = {} } = run ?? {};
  if (ours.rmse > baseline.rmse || ours.ndcg10 < baseline.ndcg10) return ["Below a baseline", "warn"];
  if (since(model.trained) > STALE_SECONDS && training?.changes !== 0) return ["Stale", "warn"];
  return [baseline.rmse || baseline.ndcg10 ? "Good and fresh" : "Fresh", "good"];
}

function beside(name, ours, baseline) {
  return ours && `${name} ${ours.toFixed(3)}${baseline ? ` (baseline ${baseline.toFixed(3)})` : ""}`;
}

function showTraining(training) {
  if (!training) return tile("training-tile", "Training", ["Replica", "quiet"], ["It serves the trainer's models."]);
  const { running, last, next, changes } = training;
  if (running) {
    const stage = running.round ? `${running.stage}: round ${running.round}, rank ${running.rank}, λ ${brief(running.lambda)}` : running.stage;
    return tile("training-tile", "Training", [`Run ${running.run}`, ""], [`${stage} · ${span(since(running.started))}`], true);
  }
  const failed = ["refused", "failed"].includes(last?.outcome);
  tile("training-tile", "Training", failed ? [`Last run ${last.outcome}`, "bad"] : ["Idle", ""], [
    last ? `Run ${last.run} ${last.outcome}: ${last.reason ?? `${last.warm ? "warm" : "cold"}, ${last.seconds.toFixed(1)} s`}` : "No run yet",
    `${whole(changes)} changes since · ${next ? `next ${moment(next)}` : "no schedule"}`,
  ]);
}

function showNotices({ paused, kafka, training }) {
  const notices = [
    ...[paused, kafka?.error, kafka?.models_error, ...(kafka?.gaps ?? []).slice(-3).map((gap) => `Gap: ${gap}`)].map((text) => [text, "bad"]),
    [training?.held && "Rolled back: automatic publishing is on hold until you train or release it.", "warn"],
  ].filter(([text]) => text);
  redraw("notices", notices, () => notices.map(([text, tone]) => el("p", { className: `notice ${tone}` }, text)));
}

function showCharts({ kafka, model, feedback }, samples, runs) {
  const clock = (time) => new Date(time).toLocaleTimeString([], { timeStyle: "medium" });
  const overTime = (name, field) => [{ name, points: samples.map((s) => [Date.parse(s.time), s[field]]) }];
  chart("rate-chart", { series: overTime("events a second", "events_per_second"), labelX: clock, fromZero: true, whenEmpty: "Collecting samples" });
  chart("lag-chart", { series: kafka ? overTime("lag", "lag") : [], labelX: clock, fromZero: true, whenEmpty: kafka ? "Collecting samples" : "No Kafka, so no lag" });
  const byRun = (group, field) => runs.filter((run) => run[group]?.[field]).slice(0, 40).reverse().map((run) => [run.run, run[group][field]]);
  for (const [id, field, baseline] of [["rmse-chart", "rmse", "biases alone"], ["ndcg-chart", "ndcg10", "most rated"]]) {
    chart(id, {
      series: [{ name: baseline, points: byRun("baseline", field), baseline: true }, { name: "fancl", points: byRun("held_out", field) }],
      labelX: (run) => `run ${run}`, dots: true,
      whenEmpty: field === "rmse" && feedback === "implicit" ? "No ratings to predict" : "No scored run yet",
    });
  }
  const sigma = (model?.singular_values ?? []).map((value, k) => [k + 1, value]);
  chart("sigma-chart", { series: [{ name: "σ", points: sigma }], labelX: String, fromZero: true, bars: true, whenEmpty: model ? "Rank 0: biases alone" : "No model yet" });
}

export function showOverview(status, samples, runs) {
  const { kafka, model } = status;
  const rate = samples.at(-1)?.events_per_second ?? 0;
  const run = runs.find((r) => r.published && r.model === model?.version);
  byId("about").textContent = `${status.role} · ${status.kernel} · up ${span(since(status.started))}`;
  tile("ingest-tile", "Ingest", ingestVerdict(status, rate), [
    `${brief(Math.round(rate))} events/s · ${kafka ? `lag ${whole(kafka.lag)}` : "HTTP only"} · ${whole(status.rejected)} rejected`,
    `${whole(status.ratings)} ratings · ${whole(status.users)} users · ${whole(status.items)} items · ${bytes(status.store_bytes)}`,
  ]);
  tile("model-tile", "Model", modelVerdict(status, run), model ? [
    `Version ${model.version} · rank ${model.rank}${model.trained ? ` · trained ${span(since(model.trained))} ago` : ""}`,
    beside("RMSE", model.held_out?.rmse, run?.baseline?.rmse),
    beside("NDCG@10", model.held_out?.ndcg10, run?.baseline?.ndcg10),
  ] : ["Answers are fallbacks until the first fit.", status.ratings === 0 && "Send ratings with fancl import FILE."]);
  showTraining(status.training);
  showNotices(status);
  showCharts(status, samples, runs);
}
