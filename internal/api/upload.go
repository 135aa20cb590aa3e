package api

import (
	"encoding/json"
	"fmt"
	"time"
)

// VerbatimEvents is the media type of events that fancl import has read, and
// to which the daemon must not apply its fields, event types or time format again.
const VerbatimEvents = "application/vnd.fancl.events+x-ndjson"

// Upload is the answer of POST /v1/ratings and POST /v1/items.
type Upload struct {
	Accepted int        `json:"accepted"`
	Rejected int        `json:"rejected"`
	Outdated int        `json:"outdated,omitempty"` // of those accepted, as in store.Events.Outdated
	Errors   []RowError `json:"errors"`             // the first hundred
	Format   string     `json:"format,omitempty"`
	Error    string     `json:"error,omitempty"` // why the rest was not stored
	Reading
}

// Reading lets a person check that input was read as it was meant.
type Reading struct {
	Skipped  int               `json:"skipped,omitempty"` // rows that are neither events nor faults
	First    []json.RawMessage `json:"first,omitempty"`   // events, as they were read
	Ratings  *RatingRange      `json:"ratings,omitempty"`
	Times    *TimeSpan         `json:"times,omitempty"`
	Ignored  []string          `json:"ignored,omitempty"` // members and columns
	Warnings []string          `json:"warnings,omitempty"`
}

// RatingRange is the lowest and the highest rating or weight.
type RatingRange struct {
	Low  float32 `json:"low"`
	High float32 `json:"high"`
}

// TimeSpan is the earliest and the latest time.
type TimeSpan struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// RowError is why a row was rejected.
type RowError struct {
	Line   int    `json:"line"`
	Reason string `json:"reason"`
}

// TookNothing reports whether the input failed as a whole. Rows that were all meant to be skipped are no failure.
func (u *Upload) TookNothing() bool { return u.Accepted == 0 && (u.Rejected > 0 || u.Skipped == 0) }

// WarnOfOutdated adds a warning if any accepted events were not kept.
func (u *Upload) WarnOfOutdated() {
	if u.Outdated > 0 {
		u.Warnings = append(u.Warnings, fmt.Sprintf("%d of the accepted events are not kept, as a deletion or a stored value "+
			"is dated after them, or they are older than the retention: "+
			"if they are new, check the clocks of all who send events", u.Outdated))
	}
}

// Reject counts a row as rejected.
func (u *Upload) Reject(line int, reason string) {
	const listed = 100
	u.Rejected++
	if len(u.Errors) < listed {
		u.Errors = append(u.Errors, RowError{Line: line, Reason: reason})
	}
}

// Limits on the attributes in one item event. An export keeps to them, so that it can be imported.
const (
	MaxAttributes     = 100
	MaxAttributeBytes = 16 << 10 // in JSON
)
