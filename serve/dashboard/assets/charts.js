// The row of charts: ingest and queries over time, scores by run, and the model's spectrum.

import { byId } from "./dom.js";
import { chart } from "./svg.js";

const SHOWN_RUNS = 40;

function chartOverTime(id, name, field, samples) {
  chart(id, {
    series: [{ name, points: samples.map((sample) => [Date.parse(sample.time), sample[field]]) }],
    labelX: (time) => new Date(time).toLocaleTimeString([], { timeStyle: "medium", hourCycle: "h23" }),
    fromZero: true,
    whenEmpty: "Collecting samples",
  });
}

function chartByRun(id, baselineName, field, runs) {
  const points = (group) => runs
    .filter((run) => run[group]?.[field])
    .slice(0, SHOWN_RUNS)
    .reverse()
    .map((run) => [run.run, run[group][field]]);
  chart(id, {
    series: [
      { name: baselineName, points: points("baseline"), baseline: true },
      { name: "fancl", points: points("held_out") },
    ],
    labelX: (run) => `run ${run}`,
    dots: true,
    whenEmpty: "No scored run yet",
  });
}

export function showCharts({ kafka, model, feedback }, samples, runs) {
  // First, as a hidden chart gives its width to the others.
  byId("lag-chart").parentElement.hidden = !kafka;
  byId("rmse-chart").parentElement.hidden = feedback === "implicit";

  chartOverTime("rate-chart", "events a second", "events_per_second", samples);
  chartOverTime("lag-chart", "lag", "lag", kafka ? samples : []);
  chartOverTime("query-chart", "queries a second", "queries_per_second", samples);
  chartByRun("rmse-chart", "biases alone", "rmse", runs);
  chartByRun("ndcg-chart", feedback === "implicit" ? "most popular" : "most rated", "ndcg10", runs);
  chart("sigma-chart", {
    series: [{ name: "σ", points: (model?.singular_values ?? []).map((value, k) => [k + 1, value]) }],
    labelX: String,
    fromZero: true,
    bars: true,
    whenEmpty: model ? "Rank 0: biases alone" : "No model yet",
  });
}
