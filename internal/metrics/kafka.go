package metrics

import (
	"cmp"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"fancl/internal/api"
)

// kafka counts the topic of items in with that of events, so that one alert covers both.
func (e emitter) kafka(events *api.Kafka) {
	items := cmp.Or(events.Items, &api.Kafka{})
	e.gauge("kafka_up", "1 while the topic is being read without error.",
		truth(events.Error == "" && items.Error == ""))
	e.gauge("kafka_gaps", "Gaps reported in the status: events that the topic lost before they were read.",
		float64(len(events.Gaps)+len(items.Gaps)))
	if lastGap := max(events.LastGap.Unix(), items.LastGap.Unix()); lastGap > 0 {
		e.gauge("kafka_last_gap_timestamp_seconds", "When the latest gap was found.", float64(lastGap))
	}
	e.gauge("kafka_dead_letters_up", "0 while the dead-letter topic cannot be written.",
		truth(events.DeadLetterError == "" && items.DeadLetterError == ""))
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
