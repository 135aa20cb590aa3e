package api

import "time"

// Kafka is the state of the consumer.
type Kafka struct {
	Topic       string      `json:"topic"`
	Lag         int64       `json:"lag"`
	CaughtUp    bool        `json:"caught_up"`
	Error       string      `json:"error,omitempty"`        // why a partition is not being read
	ModelsError string      `json:"models_error,omitempty"` // why the models topic is not being written or read
	Partitions  []Partition `json:"partitions,omitempty"`
	Gaps        []string    `json:"gaps,omitempty"` // events that the topic lost before they were read
	LastGap     time.Time   `json:"last_gap,omitzero"`

	DeadLetterError    string `json:"dead_letter_error,omitempty"`    // why the dead-letter topic is not being written
	DeadLettersDropped int64  `json:"dead_letters_dropped,omitempty"` // since the start, while it could not be

	Tombstones int64  `json:"tombstones,omitempty"` // messages with a null value that were read
	Items      *Kafka `json:"items,omitempty"`      // the topic of items, if there is one
}

// Partition is the consumer's place in one partition.
type Partition struct {
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"` // the next one to read
	End       int64  `json:"end"`
	Lag       int64  `json:"lag"`
	Error     string `json:"error,omitempty"` // why it is not being read
}

// PartialWrite is the error of a write of which the topic took some events. Those will be stored.
type PartialWrite struct {
	Accepted int
	Err      error
}

func (p *PartialWrite) Error() string { return p.Err.Error() }
func (p *PartialWrite) Unwrap() error { return p.Err }
