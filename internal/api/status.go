// Package api holds the shapes that the HTTP server, its clients and the
// parts that report through it all agree on. serve/openapi.yaml documents them.
// It also has the kinds of error and the readers of parameters, and does no input or output.
package api

import "time"

// Status is the answer of GET /v1/status.
type Status struct {
	Version  string    `json:"version"` // of the binary
	Role     string    `json:"role"`    // "trainer", "replica" or "shard"
	Kernel   string    `json:"kernel"`
	Feedback string    `json:"feedback"` // "explicit" or "implicit"
	Started  time.Time `json:"started"`
	Warnings []string  `json:"warnings,omitempty"` // about the settings, given the data

	ReadOnly   bool     `json:"read_only,omitempty"`  // the caller's key may change nothing
	Placements []string `json:"placements,omitempty"` // the names in the file

	// These are the settings that fancl import follows.
	Fields        map[string]string `json:"fields,omitempty"`
	EventTypes    map[string]string `json:"event_types,omitempty"`
	TimeFormat    string            `json:"time_format,omitempty"`
	TimeZone      string            `json:"time_zone,omitempty"`
	ItemDeletions string            `json:"item_deletions,omitempty"`
	Allowed       *[2]float64       `json:"allowed_ratings,omitempty"` // the scale setting

	Ratings    int64  `json:"ratings"` // current (user, item) pairs
	Users      int64  `json:"users"`
	Items      int64  `json:"items"`
	Events     int64  `json:"events"` // taken since the store was made
	Rejected   int64  `json:"rejected"`
	StoreBytes int64  `json:"store_bytes"`
	Paused     string `json:"paused,omitempty"` // why the store takes no writes

	DroppedShowings int64 `json:"dropped_showings"` // of record: true, since the start

	Live Live `json:"live"`

	Model    *ServedModel `json:"model"`    // nil before the first fit
	Training *Training    `json:"training"` // nil on a replica or a shard
	Kafka    *Kafka       `json:"kafka"`    // nil without brokers

	Shards *Shards `json:"shards,omitempty"`
}

// ServedModel describes the model that answers queries.
type ServedModel struct {
	Model
	SingularValues []float64 `json:"singular_values,omitempty"`
	Scale          *Scale    `json:"scale,omitempty"` // nil with implicit feedback
	Robust         bool      `json:"robust"`
}

// Scale is the range of the ratings that a model was fitted to.
type Scale struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	Mean float64 `json:"mean"`
	Like float64 `json:"like"` // the lowest rating that counts as liked
}

// Training is the state of the trainer.
type Training struct {
	Running *Progress `json:"running"` // nil between runs
	Last    *Run      `json:"last"`    // nil before the first run
	Next    time.Time `json:"next,omitzero"`
	Changes int64     `json:"changes"` // since the last run's snapshot
	Held    bool      `json:"held"`    // a rollback holds off automatic publishing

	Refusals int `json:"refusals"` // refused or failed runs since the last published one
}

// Progress is how far a running fit has come.
type Progress struct {
	Run       uint64    `json:"run"`
	Trigger   string    `json:"trigger"`
	Started   time.Time `json:"started"`
	Stage     string    `json:"stage"`
	Round     int       `json:"round"`
	Rank      int       `json:"rank"`
	Lambda    float64   `json:"lambda"`
	Objective float64   `json:"objective"`
}

// Live is how lists did on recent liked events, each scored from the events before it alone.
type Live struct {
	Asks         int64   `json:"asks"` // the events that the means are taken over
	NDCG         float64 `json:"ndcg10"`
	TrendingNDCG float64 `json:"trending_ndcg10"` // what a list of trending items would have scored
}
