package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"fancl/internal/api"
)

func (e emitter) kafka(k *api.Kafka) {
	e.gauge("kafka_up", "1 while the topic is being read without error.", truth(k.Error == ""))
	e.gauge("kafka_gaps", "Gaps reported in the status: events that the topic lost before they were read.", float64(len(k.Gaps)))
	if !k.LastGap.IsZero() {
		e.gauge("kafka_last_gap_timestamp_seconds", "When the latest gap was found.", float64(k.LastGap.Unix()))
	}
	for _, p := range k.Partitions {
		e.labelled("kafka_lag", "Offsets of a partition that are not stored yet.", float64(p.Lag),
			prometheus.Labels{"partition": strconv.Itoa(int(p.Partition))})
	}
}
