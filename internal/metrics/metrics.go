// Package metrics exposes the daemon to Prometheus, and keeps the few minutes
// of ingest history that the dashboard draws.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// outcomes are the ends of a training run that are reported from the start, so
// that Prometheus sees the first of each as an increase.
var outcomes = []string{"published", "refused", "failed", "cancelled"}

// personalSource is the source of an answer that is not a fallback.
const personalSource = "model"

// Metrics holds one daemon's instruments. Its methods are safe for concurrent use.
type Metrics struct {
	registry *prometheus.Registry
	read     func() State
	activity activity

	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	answers  *prometheus.CounterVec
	personal prometheus.Counter
	runs     *prometheus.CounterVec
	runTime  *prometheus.HistogramVec
}

// New returns metrics that call read at each scrape and each sample.
func New(read func() State) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		stateCollector{read},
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
			Help: `Lists and predictions given, by source; any source but "model" is a fallback.`,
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
	m.personal = m.answers.WithLabelValues(personalSource)
	for _, outcome := range outcomes {
		m.runs.WithLabelValues(outcome)
	}
	return m
}

// Handler serves the Prometheus exposition.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Route counts and times the requests of one route.
type Route struct {
	ok      prometheus.Counter
	byCode  *prometheus.CounterVec
	latency prometheus.Observer
}

// Route resolves a route's labels once, so that a request pays only for atomic
// adds. The name must come from the route table, never from a request.
func (m *Metrics) Route(name string) *Route {
	byCode := m.requests.MustCurryWith(prometheus.Labels{"route": name})
	return &Route{
		ok:      byCode.WithLabelValues("200"),
		byCode:  byCode,
		latency: m.latency.WithLabelValues(name),
	}
}

// Observe records one answered request.
func (r *Route) Observe(status int, took time.Duration) {
	if status == http.StatusOK {
		r.ok.Inc()
	} else {
		r.byCode.WithLabelValues(strconv.Itoa(status)).Inc()
	}
	r.latency.Observe(took.Seconds())
}

// Answered records n lists or predictions from one source.
func (m *Metrics) Answered(source string, n int) {
	if source == personalSource {
		m.personal.Add(float64(n))
		return
	}
	m.answers.WithLabelValues(source).Add(float64(n))
}

// RunFinished records a training run's outcome, such as "published" or "refused".
func (m *Metrics) RunFinished(outcome string, warm bool, took time.Duration) {
	start := "cold"
	if warm {
		start = "warm"
	}
	m.runs.WithLabelValues(outcome).Inc()
	m.runTime.WithLabelValues(start).Observe(took.Seconds())
}
