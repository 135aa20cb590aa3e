package ingest

import (
	"math"
	"time"

	"fancl/internal/input/document"
	"fancl/internal/input/survey"
)

// Limits on one event.
const (
	MaxEventBytes     = 1 << 20 // a message, a line or a JSON value
	maxRating         = 1e12
	maxTitleBytes     = 4096
	maxCategories     = 100
	maxAttributes     = 100
	maxAttributeBytes = 16 << 10 // in JSON
)

// NoTime can stand as the time of events that have none. [AppendJSON] leaves it out.
const NoTime = math.MinInt64

// FutureLimit returns the latest time that an event may have now.
func FutureLimit() int64 { return time.Now().Add(24 * time.Hour).UnixNano() }

// Options say how to read events. The zero value reads explicit ratings on any scale.
type Options struct {
	Implicit bool              // a rating is a weight, and 1 if left out
	Scale    *[2]float64       // the lowest and the highest rating allowed
	Fields   map[string]string // a field's path in JSON events, such as "user": "actor.id"

	// EventTypes says what each type of event does: "delete", "ignore", "rate", or with
	// implicit feedback a weight. "*" covers the types that are not listed.
	EventTypes map[string]string
	TimeZone   string // of times that name none, such as Europe/Berlin; UTC by default

	// These are for the messages of a topic.
	TopicFormat      string // json, csv or registry; any other message is rejected. All are read by default
	DeleteTombstones bool   // a null value deletes what its key names

	// The rest are found out unless given.
	TimeFormat string // dmy, mdy, unix, unix-ms, unix-us, unix-ns, days, excel, ignore, or a pattern
	Columns    string // of a file, such as "-,user,item,rating" or "user=Customer,item=SKU"
	Encoding   string // of a file, such as shift_jis
	Items      bool   // a file or a topic describes items
	KeepIDs    bool   // a file's id 12.0 is not read as 12

	// Partition has columns that each row of a file has too, as when Spark writes it to a folder day=2026-03-01.
	Partition map[string]string

	// Verbatim says that [AppendJSON] wrote the input, from events that have been
	// read once. Their fields, times and types are then not mapped again.
	Verbatim bool

	// NewDecoder is set by the daemon if it has a schema registry. Each Parser calls it once.
	NewDecoder func() document.Decoder
	// Survey is set by the commands that report how their input was read.
	Survey *survey.Survey
}

// CheckRating refuses a rating that no event may carry.
func (o *Options) CheckRating(value float64) *Fault {
	if fault := checkSize(value); fault != nil {
		return fault
	}
	switch {
	case o.Verbatim && o.sums(): // its type has weighed it
	case !o.inScale(value):
		return faultf("the rating is outside the scale %g..%g: correct it, or the scale setting",
			o.Scale[0], o.Scale[1])
	case o.Implicit && value < 0 && !o.sums():
		return faultf("the weight of a click or play cannot be negative, unless event_types is set")
	}
	return nil
}

func (o *Options) inScale(value float64) bool {
	return o.Scale == nil || value >= o.Scale[0] && value <= o.Scale[1]
}

// sums reports whether a pair's events add up.
func (o *Options) sums() bool { return o.Implicit && len(o.EventTypes) > 0 }

func checkSize(value float64) *Fault {
	if math.IsNaN(value) || math.Abs(value) > maxRating {
		return faultf("the rating is beyond ±%g", maxRating)
	}
	return nil
}
