package metrics

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// State is the daemon at one moment.
type State struct {
	Ratings, Users, Items int64
	Events                int64 // taken since the store was made
	Rejected              int64 // since the store was made
	StoreBytes            int64
	Paused                bool // the store takes no writes, as on a full disk

	Kafka *Kafka // nil without brokers
	Model *Model // nil before the first fit

	Training    bool
	LastOutcome string // of the latest run; empty before the first
}

// Kafka is the state of the consumer.
type Kafka struct {
	Connected bool
	Lag       map[int]int64 // by partition
	Gaps      int64
	LastGap   time.Time // zero if there was none
}

// Model describes the model being served.
type Model struct {
	Version           int64
	Rank              int
	Trained           time.Time
	HeldOut, Baseline Scores
}

// Scores are measured on held-out ratings. Zero means not measured.
type Scores struct{ RMSE, NDCG float64 }

// stateCollector reads the daemon once for each scrape, so the values agree with each other.
type stateCollector struct{ read func() State }

// Describe sends nothing, which tells the registry that the series come and go.
func (stateCollector) Describe(chan<- *prometheus.Desc) {}

func (c stateCollector) Collect(out chan<- prometheus.Metric) {
	state, e := c.read(), emitter(out)
	e.gauge("store_ratings", "Current (user, item) pairs.", float64(state.Ratings))
	e.gauge("store_users", "Users in the store.", float64(state.Users))
	e.gauge("store_items", "Items in the store.", float64(state.Items))
	e.gauge("store_size_bytes", "Size of the store on disk.", float64(state.StoreBytes))
	e.gauge("store_paused", "1 while the store takes no writes, as on a full disk.", truth(state.Paused))
	e.counter("events_taken_total", "Events stored.", float64(state.Events))
	e.counter("events_rejected_total", "Events refused as malformed.", float64(state.Rejected))
	e.gauge("training_running", "1 while a training run is under way.", truth(state.Training))
	if state.LastOutcome != "" {
		e.gauge("training_last_run", "1, labelled with the outcome of the latest training run.", 1, "outcome", state.LastOutcome)
	}
	if state.Kafka != nil {
		e.kafka(state.Kafka)
	}
	e.model(state.Model)
}

type emitter chan<- prometheus.Metric

func (e emitter) kafka(k *Kafka) {
	e.gauge("kafka_connected", "1 while the topic is being read without error.", truth(k.Connected))
	for partition, lag := range k.Lag {
		e.gauge("kafka_lag", "Offsets of a partition that are not stored yet.", float64(lag), "partition", strconv.Itoa(partition))
	}
	e.counter("kafka_gaps_total", "Times that the topic no longer held the next offset.", float64(k.Gaps))
	var lastGap float64
	if !k.LastGap.IsZero() {
		lastGap = float64(k.LastGap.Unix())
	}
	e.gauge("kafka_last_gap_timestamp_seconds", "When the latest gap was found; 0 if there was none.", lastGap)
}

func (e emitter) model(m *Model) {
	var version int64
	if m != nil {
		version = m.Version
	}
	e.gauge("model_version", "Version of the served model; 0 before the first fit.", float64(version))
	if m == nil {
		return
	}
	e.gauge("model_rank", "Rank of the served model.", float64(m.Rank))
	e.gauge("model_age_seconds", "Time since the served model was trained.", time.Since(m.Trained).Seconds())
	for predictor, scores := range map[string]Scores{"model": m.HeldOut, "baseline": m.Baseline} {
		if scores.RMSE > 0 {
			e.gauge("model_heldout_rmse", "RMSE on held-out ratings; the baseline is biases alone.", scores.RMSE, "predictor", predictor)
		}
		if scores.NDCG > 0 {
			e.gauge("model_heldout_ndcg", "NDCG@10 on held-out ratings; the baseline is the most rated items.", scores.NDCG, "predictor", predictor)
		}
	}
}

// gauge sends one sample; label is nothing, or a name and its value.
func (e emitter) gauge(name, help string, value float64, label ...string) {
	var labels prometheus.Labels
	if len(label) > 0 {
		labels = prometheus.Labels{label[0]: label[1]}
	}
	e <- prometheus.MustNewConstMetric(prometheus.NewDesc("fancl_"+name, help, nil, labels), prometheus.GaugeValue, value)
}

func (e emitter) counter(name, help string, value float64) {
	e <- prometheus.MustNewConstMetric(prometheus.NewDesc("fancl_"+name, help, nil, nil), prometheus.CounterValue, value)
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
