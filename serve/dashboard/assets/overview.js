// The tiles and notices: is ingest keeping up, are queries answered, and is the model good and fresh?

import { byId, el, notice, redraw } from "./dom.js";
import { brief, bytes, count, joined, moment, pairNoun, percent, secondsSince, span, whole } from "./format.js";

const STALE_SECONDS = 26 * 3600; // a nightly run, with some slack
const RECENT_SAMPLES = 30; // a minute
const SHOWN_GAPS = 3;
const SILENT_SECONDS = 120; // without an event, before that is worth a warning
const REJECTED_SHARE = 0.01; // as in the alert FanclRejectingEvents
const FEWEST_LIVE_EVENTS = 100; // with fewer, live scores are mostly noise

const sum = (samples, field) => samples.reduce((total, sample) => total + sample[field], 0);

// tile shows a verdict in a tone, over those of the lines that are not empty.
function tile(id, title, [verdict, tone], lines, busy = false) {
  redraw(id, [verdict, lines], () => [
    el("h2", { className: "quiet" }, title),
    el("p", { className: `verdict ${tone}` }, verdict),
    ...lines.filter(Boolean).map((line) => el("p", {}, line)),
    ...(busy ? [el("progress", { ariaLabel: title })] : []),
  ]);
}

// showUnknown withdraws the verdicts, while the daemon does not answer.
export function showUnknown() {
  for (const heading of document.querySelectorAll(".tiles h2")) {
    tile(heading.parentElement.id, heading.textContent, ["Unknown", "quiet"], []);
  }
}

function ingestVerdict({ paused, kafka, events, rejected }, samples, rate) {
  // Ages go by the daemon's clock alone, as the browser's may differ.
  const age = (sample) => (Date.parse(samples.at(-1).time) - Date.parse(sample.time)) / 1000;
  const recent = samples.filter((sample) => age(sample) < SILENT_SECONDS);
  const taken = sum(recent, "events_per_second");
  const refused = sum(recent, "rejected_per_second");
  if (paused) return ["Paused", "bad"];
  if (kafka?.error) return ["Not reading Kafka", "bad"];
  if (taken === 0 && refused > 0 || events === 0 && rejected > 0) return ["All rejected", "bad"];
  if (refused > REJECTED_SHARE * (taken + refused)) return [`${percent(refused / (taken + refused))} rejected`, "warn"];
  if (kafka && (!kafka.caught_up || kafka.lag > Math.max(1000, 10 * rate))) return ["Behind", "warn"];
  if (taken > 0) return ["Keeping up", "good"];
  if (events === 0) return ["No events yet", "quiet"];
  if (recent.length === samples.length) return ["Waiting for events", "quiet"];
  const latest = samples.findLast((sample) => sample.events_per_second > 0);
  return [latest ? `Silent for ${span(age(latest))}` : `Silent for ${span(age(samples[0]))} or more`, "warn"];
}

function showIngest(status, samples) {
  const rate = samples.at(-1)?.events_per_second ?? 0;
  const lag = status.kafka ? `lag ${whole(status.kafka.lag)}` : "HTTP only";
  tile("ingest-tile", "Ingest", ingestVerdict(status, samples, rate), [
    joined(`${brief(Math.round(rate))} events/s`, lag, `${whole(status.rejected)} rejected`),
    joined(count(status.ratings, pairNoun(status)), bytes(status.store_bytes)),
    joined(count(status.users, "user"), count(status.items, "item")),
  ]);
}

// weightedMean averages one field of the samples by another.
function weightedMean(samples, field, weight) {
  const total = sum(samples, weight);
  return total > 0 ? samples.reduce((soFar, sample) => soFar + sample[field] * sample[weight], 0) / total : 0;
}

function showQueries(samples) {
  const recent = samples.slice(-RECENT_SAMPLES);
  const rate = sum(recent, "queries_per_second") / Math.max(1, recent.length);
  if (rate === 0) return tile("query-tile", "Queries", ["Idle", "quiet"], ["None in the last minute."]);
  const latency = weightedMean(recent, "latency_seconds", "queries_per_second");
  const fallbacks = weightedMean(recent, "fallback_share", "answers_per_second");
  const pace = rate < 1 ? `${whole(60 * rate)} a minute` : `${brief(rate)} a second`;
  tile("query-tile", "Queries", [pace, ""], [
    `${brief(1000 * latency)} ms on average`,
    `${percent(fallbacks)} of answers are fallbacks`,
    "Over the last minute",
  ]);
}

function modelVerdict({ model, training, live }, run) {
  const ours = run?.held_out ?? {};
  const baseline = run?.baseline ?? {};
  if (live.asks >= FEWEST_LIVE_EVENTS && live.ndcg10 < live.trending_ndcg10) return ["Below trending", "warn"];
  if (ours.rmse > baseline.rmse || ours.ndcg10 < baseline.ndcg10) return ["Below a baseline", "warn"];
  if (secondsSince(model.trained) > STALE_SECONDS && training?.changes !== 0) return ["Stale", "warn"];
  return [baseline.rmse || baseline.ndcg10 ? "Good and fresh" : "Fresh", "good"];
}

function besideBaseline(name, ours, baseline) {
  if (!ours) return "";
  return `${name} ${ours.toFixed(3)}${baseline ? ` (baseline ${baseline.toFixed(3)})` : ""}`;
}

function liveQuality(live) {
  if (!live?.asks) return "";
  return `Live NDCG@10 ${live.ndcg10.toFixed(3)} (trending ${live.trending_ndcg10.toFixed(3)})`;
}

function showModel(status, runs) {
  const { model } = status;
  if (!model) {
    return tile("model-tile", "Model", ["No model yet", "quiet"], [
      "Answers are fallbacks until the first fit.",
      status.ratings === 0 && `Send ${pairNoun(status)}s with fancl import FILE.`,
    ]);
  }
  const run = runs.find((each) => each.published && each.model === model.version);
  const age = model.trained && `trained ${span(secondsSince(model.trained))} ago`;
  tile("model-tile", "Model", modelVerdict(status, run), [
    joined(`Version ${model.version}`, `rank ${model.rank}`, age),
    besideBaseline("RMSE", model.held_out?.rmse, run?.baseline?.rmse),
    besideBaseline("NDCG@10", model.held_out?.ndcg10, run?.baseline?.ndcg10),
    liveQuality(status.live),
  ]);
}

export function describeProgress({ stage, round, rank, lambda, started }) {
  const progress = round ? `${stage}: round ${round}, rank ${rank}, λ ${brief(lambda)}` : stage;
  return joined(progress, span(secondsSince(started)));
}

export function describeRun({ run, outcome, reason, warm, seconds }) {
  const detail = reason ?? `${warm ? "warm" : "cold"}, ${seconds.toFixed(1)} s`;
  return `Run ${run} ${outcome}: ${detail}`;
}

function showShards({ own, all }) {
  const up = all.filter((shard) => shard.up).length;
  tile("training-tile", "Shards", [`${up} of ${all.length} up`, up < all.length ? "bad" : ""], [
    `This is shard ${own}. The counts are its own.`,
    "It serves the published models.",
  ]);
}

function shardFaults(shards) {
  if (!shards) return [];
  const down = shards.all.map(({ up, error }, number) => !up && `Shard ${number} is down: ${error}`);
  return [...down, shards.handover_error];
}

function showTraining(training) {
  const show = (...rest) => tile("training-tile", "Training", ...rest);
  if (!training) return show(["Replica", "quiet"], ["It serves the trainer's models."]);
  const { running, last, next, changes } = training;
  if (running) return show([`Run ${running.run}`, ""], [describeProgress(running)], true);
  const failed = ["refused", "failed"].includes(last?.outcome);
  show(failed ? [`Last run ${last.outcome}`, "bad"] : ["Idle", ""], [
    last ? describeRun(last) : "No run yet",
    `${count(changes, "change")} ${last ? "since" : "so far"}`,
    next ? `Next ${moment(next)}` : "No schedule",
  ]);
}

function topicFaults(topic) {
  if (!topic) return [];
  const gaps = (topic.gaps ?? []).slice(-SHOWN_GAPS).map((gap) => `Gap in ${topic.topic}: ${gap}`);
  return [topic.error, topic.models_error, topic.dead_letter_error, ...gaps];
}

// runNotes says what a run left out, and how it simplified the model.
function runNotes({ left_out: left, simplified }) {
  const notes = [];
  if (left?.first_strays && left.limits) {
    const { rating, user, item } = left.first_strays[0];
    const limits = left.limits.map(brief).join(" to ");
    notes.push(`The last run left out ${count(left.strays, "stray rating")} outside ${limits}, ` +
      `such as ${rating} by user ${user} for item ${item}. Correct them, or set the scale.`);
  }
  if (left?.first_crawlers) {
    notes.push(`The last run left out ${count(left.crawlers, "crawler")}, such as ${left.first_crawlers[0]}.`);
  }
  if (simplified) notes.push(`The last run simplified the model: ${simplified}.`);
  return notes;
}

function showNotices({ paused, kafka, shards, training, warnings: advice = [] }) {
  const faults = [paused, ...topicFaults(kafka), ...topicFaults(kafka?.items), ...shardFaults(shards)].filter(Boolean);
  const warnings = [
    training?.held && "Rolled back: automatic publishing is on hold until you train or release it.",
    ...advice,
    ...runNotes(training?.last ?? {}),
  ].filter(Boolean);
  redraw("notices", [faults, warnings], () => [...faults.map(notice("bad")), ...warnings.map(notice("warn"))]);
}

export function showOverview(status, samples, runs) {
  byId("about").textContent = joined(status.role, status.kernel, `up ${span(secondsSince(status.started))}`);
  showIngest(status, samples);
  showQueries(samples);
  showModel(status, runs);
  if (status.shards) showShards(status.shards);
  else showTraining(status.training);
  showNotices(status);
}
