package ingest

import (
	"math"
	"time"

	"fancl/internal/document"
)

// Limits on one event.
const (
	MaxEventBytes = 1 << 20 // a message, a line or a JSON value
	maxDepth      = 32      // of JSON
	maxRating     = 1e12
	maxTitleBytes = 4096
	maxCategories = 100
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

	// The rest are found out unless given.
	TimeFormat string // dmy, mdy, unix, unix-ms, unix-us, unix-ns, excel, ignore, or a pattern
	Columns    string // of a file, such as "-,user,item,rating" or "user=Customer,item=SKU"
	Encoding   string // of a file, such as shift_jis
	Items      bool   // a file or a topic describes items

	// Verbatim says that [AppendJSON] wrote the input, from events that have been
	// read once. Their fields, times and types are then not mapped again.
	Verbatim bool

	// NewDecoder is set by the daemon if it has a schema registry. Each Parser calls it once.
	NewDecoder func() document.Decoder
}

// CheckRating refuses a rating that no event may carry.
func (o *Options) CheckRating(value float64) *Fault {
	switch {
	case math.IsNaN(value) || math.Abs(value) > maxRating:
		return faultf("the rating is beyond ±%g", maxRating)
	case o.Scale != nil && (value < o.Scale[0] || value > o.Scale[1]):
		return faultf("the rating is outside the scale %g..%g: correct it, or the scale setting", o.Scale[0], o.Scale[1])
	case o.Implicit && value < 0:
		return faultf("the weight of a click or play cannot be negative")
	}
	return nil
}
