package metrics

import (
	"cmp"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"fancl/internal/api"
)

// statusCollector reads the daemon's status once for each scrape, so the values
// agree with each other and with GET /v1/status.
type statusCollector struct{ read func() api.Status }

// Describe sends nothing, which tells the registry that the series come and go.
func (statusCollector) Describe(chan<- *prometheus.Desc) {}

func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	status := c.read()
	e := emitter(out)
	e.labelled("build_info", "1, labelled with the binary's version, the role and the kernel in use.", 1,
		prometheus.Labels{"version": status.Version, "role": status.Role, "kernel": status.Kernel})
	e.gauge("store_ratings", "Current (user, item) pairs.", float64(status.Ratings))
	e.gauge("store_users", "Users in the store.", float64(status.Users))
	e.gauge("store_items", "Items in the store.", float64(status.Items))
	e.gauge("store_size_bytes", "Size of the store on disk.", float64(status.StoreBytes))
	e.gauge("store_paused", "1 while the store takes no writes, as on a full disk.", truth(status.Paused != ""))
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

// emitter sends the metrics of one scrape. It puts "fancl_" before each name.
type emitter chan<- prometheus.Metric

func (e emitter) training(t *api.Training) {
	e.gauge("training_running", "1 while a training run is under way.", truth(t.Running != nil))
	e.gauge("training_held", "1 while a rollback holds off automatic publishing.", truth(t.Held))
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

func (e emitter) gauge(name, help string, value float64) { e.labelled(name, help, value, nil) }

func (e emitter) labelled(name, help string, value float64, labels prometheus.Labels) {
	description := prometheus.NewDesc("fancl_"+name, help, nil, labels)
	e <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, value)
}

func (e emitter) counter(name, help string, value float64) { e.labelledCounter(name, help, value, nil) }

func (e emitter) labelledCounter(name, help string, value float64, labels prometheus.Labels) {
	description := prometheus.NewDesc("fancl_"+name, help, nil, labels)
	e <- prometheus.MustNewConstMetric(description, prometheus.CounterValue, value)
}

// truth is a condition as a gauge's value.
func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
