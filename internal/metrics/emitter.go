package metrics

import "github.com/prometheus/client_golang/prometheus"

// collector is a prometheus.Collector whose series are worked out at each scrape.
type collector func(emitter)

// Describe sends nothing, which tells the registry that the series come and go.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) { c(out) }

// emitter sends the metrics of one scrape. It puts "fancl_" before each name.
type emitter chan<- prometheus.Metric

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

// oneIf turns a condition into a gauge's value.
func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
