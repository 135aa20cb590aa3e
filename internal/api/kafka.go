package api

import "time"

// Kafka is the state of the consumer.
type Kafka struct {
	Topic       string      `json:"topic"`
	Lag         int64       `json:"lag"`
	CaughtUp    bool        `json:"caught_up"`
	Error       string      `json:"error,omitempty"`        // why nothing arrives
	ModelsError string      `json:"models_error,omitempty"` // why the models topic is not being written or read
	Partitions  []Partition `json:"partitions,omitempty"`
	Gaps        []string    `json:"gaps,omitempty"` // events that the topic lost before they were read
	LastGap     time.Time   `json:"last_gap,omitzero"`
}

// Partition is the consumer's place in one partition.
type Partition struct {
	Partition int32 `json:"partition"`
	Offset    int64 `json:"offset"` // the next one to read
	End       int64 `json:"end"`
	Lag       int64 `json:"lag"`
}
