package metrics

import (
	"cmp"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"fancl/internal/api"
)

// status sends all that comes from one reading of the status, so the values agree with each other and with GET /v1/status.
func (e emitter) status(status api.Status) {
	e.labelled("build_info", "1, labelled with the binary's version, the role and the kernel in use.", 1,
		prometheus.Labels{"version": status.Version, "role": status.Role, "kernel": status.Kernel})
	e.gauge("store_ratings", "Current (user, item) pairs.", float64(status.Ratings))
	e.gauge("store_users", "Users in the store.", float64(status.Users))
	e.gauge("store_items", "Items in the store.", float64(status.Items))
	e.gauge("store_size_bytes", "Size of the store on disk.", float64(status.StoreBytes))
	e.gauge("store_paused", "1 while the store takes no writes, as on a full disk.", oneIf(status.Paused != ""))
	e.counter("events_taken_total", "Events stored.", float64(status.Events))
	e.counter("events_rejected_total", "Events refused as malformed.", float64(status.Rejected))
	e.counter("showings_dropped_total", "Served lists that could not be recorded.", float64(status.DroppedShowings))
	if status.Kafka != nil {
		e.kafka(status.Kafka)
	}
	if status.Training != nil {
		e.training(status.Training)
	}
	if status.Shards != nil {
		e.shards(status.Shards)
	}
	e.live(status.Live)
	var version uint64
	if status.Model != nil {
		version = status.Model.Version
		e.model(status.Model.Model)
	}
	e.gauge("model_version", "Version of the served model; 0 before the first fit.", float64(version))
}

func (e emitter) training(t *api.Training) {
	e.gauge("training_running", "1 while a training run is under way.", oneIf(t.Running != nil))
	e.gauge("training_held", "1 while a rollback holds off automatic publishing.", oneIf(t.Held))
	e.gauge("training_refusals", "Refused or failed runs since the last published one.", float64(t.Refusals))
	e.gauge("training_pending_changes", "Changes to the ratings that no run has seen.", float64(t.Changes))
	if t.Last != nil {
		e.labelled("training_last_run", "1, labelled with the outcome of the latest run.", 1,
			prometheus.Labels{"outcome": t.Last.Outcome})
		e.leftOut(cmp.Or(t.Last.LeftOut, &api.LeftOut{}))
	}
}

func (e emitter) leftOut(left *api.LeftOut) {
	e.gauge("training_strays", "Ratings far outside the rest, which the latest run left out.", float64(left.Strays))
	e.gauge("training_crawlers", "Users with far too many items, whom the latest run left out.", float64(left.Crawlers))
}

func (e emitter) live(live api.Live) {
	e.gauge("live_asks", "Recent liked events on which lists were scored.", float64(live.Asks))
	if live.Asks > 0 {
		e.gauge("live_ndcg", "NDCG@10 of lists on recent events, each scored from those before it.", live.NDCG)
		e.gauge("live_trending_ndcg", "NDCG@10 that trending items alone had on the same events.", live.TrendingNDCG)
	}
}

func (e emitter) model(m api.Model) {
	e.gauge("model_rank", "Rank of the served model.", float64(m.Rank))
	if !m.Trained.IsZero() {
		e.gauge("model_age_seconds", "Time since the served model was trained.", time.Since(m.Trained).Seconds())
	}
	if m.HeldOut.RMSE > 0 {
		e.gauge("model_heldout_rmse", "RMSE of the served model on held-out ratings.", m.HeldOut.RMSE)
	}
	if m.HeldOut.NDCG > 0 {
		e.gauge("model_heldout_ndcg", "NDCG@10 of the served model on held-out ratings.", m.HeldOut.NDCG)
	}
}

// kafka counts the topic of items in with that of events, so that one alert covers both.
func (e emitter) kafka(events *api.Kafka) {
	items := cmp.Or(events.Items, &api.Kafka{})
	e.gauge("kafka_up", "1 while the topic is being read without error.",
		oneIf(events.Error == "" && items.Error == ""))
	e.gauge("kafka_gaps", "Gaps reported in the status: events that the topic lost before they were read.",
		float64(len(events.Gaps)+len(items.Gaps)))
	lastGap := max(events.LastGap.Unix(), items.LastGap.Unix())
	if lastGap > 0 {
		e.gauge("kafka_last_gap_timestamp_seconds", "When the latest gap was found.", float64(lastGap))
	}
	e.gauge("kafka_dead_letters_up", "0 while the dead-letter topic cannot be written.",
		oneIf(events.DeadLetterError == "" && items.DeadLetterError == ""))
	e.counter("kafka_tombstones_total", "Messages with a null value that were read.",
		float64(events.Tombstones+items.Tombstones))

	for _, p := range events.Partitions {
		e.labelled("kafka_lag", "Offsets of a partition that are not stored yet.", float64(p.Lag),
			prometheus.Labels{"partition": strconv.Itoa(int(p.Partition))})
	}
	if events.Items != nil {
		e.gauge("kafka_items_lag", "Offsets of the topic of items that are not stored yet.", float64(items.Lag))
	}
}

func (e emitter) shards(shards *api.Shards) {
	e.gauge("shard_number", "Which shard this daemon is, from 0.", float64(shards.Own))
	e.gauge("shard_handover_failing", "1 while merged events cannot be sent to another shard.",
		oneIf(shards.HandoverError != ""))
	for number, other := range shards.All {
		labels := prometheus.Labels{"shard": strconv.Itoa(number)}
		e.labelled("shard_up", "1 while a shard answers this daemon's probes.", oneIf(other.Up), labels)
		e.labelledCounter("shard_calls_total", "Requests sent to a shard.", float64(other.Calls), labels)
		e.labelledCounter("shard_failures_total", "Requests that found a shard down.", float64(other.Failures), labels)
	}
}
