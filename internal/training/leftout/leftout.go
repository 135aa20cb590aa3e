// Package leftout holds the one part of a run's record that names users: the strays and the crawlers that the run left out.
// A record names them only for as long as the store holds them, so that it never outlives a deletion.
//
// The store applies that rule when it compacts, so this package imports nothing of fancl.
package leftout

import (
	"encoding/json"
	"slices"
)

// LedgerBlob is the name of the store's blob that has the record of runs.
const LedgerBlob = "ledger"

// LeftOut is what a run kept from its fit. Each list names ten at most.
type LeftOut struct {
	Strays        int       `json:"strays"`           // ratings outside Limits
	Limits        []float64 `json:"limits,omitempty"` // the lowest and the highest
	FirstStrays   []Stray   `json:"first_strays,omitempty"`
	Crawlers      int       `json:"crawlers"` // users with far too many items to show a taste
	FirstCrawlers []string  `json:"first_crawlers,omitempty"`
}

// Stray is a rating far outside the bulk of the ratings, or outside the scale setting.
type Stray struct {
	User   string  `json:"user"`
	Item   string  `json:"item"`
	Rating float32 `json:"rating"`
}

// Events is what a store.Events says about its users.
type Events interface {
	Value(user, item string) (value float32, found bool)
	Has(user string) bool
}

// Redacted returns a copy without the strays and the crawlers that a store no longer holds. The counts stay. l may be nil.
func (l *LeftOut) Redacted(stored Events) *LeftOut {
	if l == nil {
		return nil
	}
	redacted := *l
	redacted.FirstStrays = slices.DeleteFunc(slices.Clone(l.FirstStrays), func(stray Stray) bool {
		value, found := stored.Value(stray.User, stray.Item)
		return !found || value != stray.Rating
	})
	redacted.FirstCrawlers = slices.DeleteFunc(slices.Clone(l.FirstCrawlers), func(user string) bool { return !stored.Has(user) })
	return &redacted
}

// RedactLedger redacts each run in the JSON of LedgerBlob, and keeps all its other members.
// It returns JSON of any other shape as it is.
func RedactLedger(encoded []byte, stored Events) []byte {
	var ledger map[string]json.RawMessage
	var runs []map[string]json.RawMessage
	if json.Unmarshal(encoded, &ledger) != nil || json.Unmarshal(ledger["runs"], &runs) != nil {
		return encoded
	}
	for _, run := range runs {
		var leftOut LeftOut
		if json.Unmarshal(run["left_out"], &leftOut) == nil {
			run["left_out"] = encode(leftOut.Redacted(stored))
		}
	}
	ledger["runs"] = encode(runs)
	return encode(ledger)
}

// encode takes a value that was decoded from JSON, and so cannot fail.
func encode(value any) []byte {
	encoded, _ := json.Marshal(value)
	return encoded
}
