package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"fancl/internal/api"
)

func (e emitter) shards(shards *api.Shards) {
	e.gauge("shard_number", "Which shard this daemon is, from 0.", float64(shards.Own))
	e.gauge("shard_handover_failing", "1 while merged events cannot be sent to another shard.",
		truth(shards.HandoverError != ""))
	for number, other := range shards.All {
		labels := prometheus.Labels{"shard": strconv.Itoa(number)}
		e.labelled("shard_up", "1 while a shard answers this daemon's probes.", truth(other.Up), labels)
		e.labelledCounter("shard_calls_total", "Requests sent to a shard.", float64(other.Calls), labels)
		e.labelledCounter("shard_failures_total", "Requests that found a shard down.", float64(other.Failures), labels)
	}
}
