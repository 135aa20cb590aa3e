package metrics

import (
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"fancl/internal/api"
)

// queryPaths are the routes that give lists and predictions.
var queryPaths = []string{"/v1/recommend", "/v1/recommend/batch", "/v1/predict", "/v1/similar", "/v1/trending"}

// counters is the running totals at one time. Those of queries are read back from
// Prometheus' instruments, so that a request pays nothing more for the dashboard.
type counters struct {
	time         time.Time
	events, lag  int64
	rejected     int64
	queries      float64
	querySeconds float64
	answers      float64
	fallbacks    float64
}

func (m *Metrics) readCounters() counters {
	status := m.read()
	c := counters{time: time.Now(), events: status.Events, rejected: status.Rejected}
	if status.Kafka != nil {
		c.lag = status.Kafka.Lag
	}
	for route, series := range seriesOf(m.latency) {
		_, path, _ := strings.Cut(route, " ")
		if slices.Contains(queryPaths, path) {
			c.queries += float64(series.GetHistogram().GetSampleCount())
			c.querySeconds += series.GetHistogram().GetSampleSum()
		}
	}
	for source, series := range seriesOf(m.answers) {
		c.answers += series.GetCounter().GetValue()
		if source != api.SourceModel && source != api.SourceTrending && source != api.SourceNone {
			c.fallbacks += series.GetCounter().GetValue()
		}
	}
	return c
}

// seriesOf returns the series of an instrument that has one label, by that label's value.
func seriesOf(instrument prometheus.Collector) map[string]*dto.Metric {
	collected := make(chan prometheus.Metric)
	go func() {
		instrument.Collect(collected)
		close(collected)
	}()
	byLabel := map[string]*dto.Metric{}
	for metric := range collected {
		var series dto.Metric
		if err := metric.Write(&series); err == nil {
			byLabel[series.GetLabel()[0].GetValue()] = &series
		}
	}
	return byLabel
}

// since turns the growth from an earlier reading into rates and shares.
func (c counters) since(earlier counters) sample {
	seconds := c.time.Sub(earlier.time).Seconds()
	queries := c.queries - earlier.queries
	answers := c.answers - earlier.answers
	return sample{
		Time:       c.time.UTC(),
		EventRate:  float64(c.events-earlier.events) / seconds,
		RejectRate: float64(c.rejected-earlier.rejected) / seconds,
		Lag:        c.lag,
		QueryRate:  queries / seconds,
		Latency:    (c.querySeconds - earlier.querySeconds) / max(1, queries),
		AnswerRate: answers / seconds,
		Fallbacks:  (c.fallbacks - earlier.fallbacks) / max(1, answers),
	}
}
