// Package metrics exposes the daemon to Prometheus, and keeps the few minutes
// of history that the dashboard draws. It knows the daemon only by the shapes of package api.
package metrics

import (
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"fancl/internal/api"
)

// outcomes are reported from the start, so that Prometheus sees the first of each as an increase.
var outcomes = []string{
	api.OutcomePublished, api.OutcomeRefused, api.OutcomeSkipped, api.OutcomeCancelled, api.OutcomeFailed,
}

// Metrics holds one daemon's instruments. Its methods are safe for concurrent use.
type Metrics struct {
	registry *prometheus.Registry
	read     func() api.Status
	activity activity

	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	answers  *prometheus.CounterVec
	personal prometheus.Counter // the most used of answers, looked up once
	runs     *prometheus.CounterVec
	runTime  *prometheus.HistogramVec
}

// New returns metrics that call read at each scrape and each sample.
func New(read func() api.Status) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collector(func(e emitter) { e.status(read()) }),
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	factory := promauto.With(registry)
	m := &Metrics{
		registry: registry,
		read:     read,
		requests: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "fancl_http_requests_total",
			Help: "HTTP requests answered, by route and status code.",
		}, []string{"route", "code"}),
		latency: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "fancl_http_request_duration_seconds",
			Help:    "Time taken to answer an HTTP request, by route.",
			Buckets: []float64{.00005, .0001, .00025, .0005, .001, .0025, .005, .01, .025, .1, .5, 2.5, 10},
		}, []string{"route"}),
		answers: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "fancl_answers_total",
			Help: `Lists and predictions given, by source; any source but "model", "trending" and "none" is a fallback.`,
		}, []string{"source"}),
		runs: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "fancl_training_runs_total",
			Help: "Training runs that have ended, by outcome.",
		}, []string{"outcome"}),
		runTime: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "fancl_training_run_duration_seconds",
			Help:    "Time taken by a training run, by warm or cold start.",
			Buckets: prometheus.ExponentialBuckets(0.25, 4, 9),
		}, []string{"start"}),
	}
	m.personal = m.answers.WithLabelValues(api.SourceModel)
	for _, outcome := range outcomes {
		m.runs.WithLabelValues(outcome)
	}
	return m
}

// Handler serves the Prometheus exposition.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Route returns the function that records one request to a route. The labels are
// resolved here, so a request pays only for atomic adds. The pattern must come
// from the route table, never from a request.
func (m *Metrics) Route(pattern string) func(status int, took time.Duration) {
	byCode := m.requests.MustCurryWith(prometheus.Labels{"route": pattern})
	// A route has no series until it is used: most are never called.
	ok := sync.OnceValue(func() prometheus.Counter { return byCode.WithLabelValues("200") })
	latency := sync.OnceValue(func() prometheus.Observer { return m.latency.WithLabelValues(pattern) })
	return func(status int, took time.Duration) {
		if status == http.StatusOK {
			ok().Inc()
		} else {
			byCode.WithLabelValues(strconv.Itoa(status)).Inc()
		}
		latency().Observe(took.Seconds())
	}
}

// Answered records n lists or predictions from one source.
func (m *Metrics) Answered(source string, n int) {
	if source == api.SourceModel {
		m.personal.Add(float64(n))
		return
	}
	m.answers.WithLabelValues(source).Add(float64(n))
}

// RunFinished records a training run that has ended.
func (m *Metrics) RunFinished(run api.Run) {
	start := "cold"
	if run.Warm {
		start = "warm"
	}
	m.runs.WithLabelValues(run.Outcome).Inc()
	m.runTime.WithLabelValues(start).Observe(run.Seconds)
}
