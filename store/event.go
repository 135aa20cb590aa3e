package store

import (
	"encoding/json"

	"fancl/internal/history/kind"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
)

// Op says what an Event does.
type Op uint8

// The operations of an Event. Each has a row in the table of package kind.
const (
	OpRate       Op = iota // set a user's rating of an item
	OpDelete               // delete a user's rating of an item
	OpDeleteUser           // delete all of a user's ratings up to the event's time
	OpItem                 // describe an item
	OpDeleteItem           // delete an item's description and everyone's ratings of it, up to the event's time
	OpMerge                // give User the events of From up to the event's time
	OpShown                // note that a user was shown a list
)

// Reach says which events a deletion erases.
type Reach uint8

const (
	// ReachUpTo erases the events up to the deletion's time, whenever they arrive.
	ReachUpTo Reach = iota
	// ReachAhead also erases the events already stored that are dated up to a day
	// later, as from a clock that runs ahead. Those stay erased if they are sent
	// again, but other events after the deletion's time are stored as usual.
	// A merge moves those events too, and dates them just before itself. An item's
	// deletion erases such a description, but not such ratings.
	ReachAhead
	// ReachExact erases only what is dated at exactly the deletion's time: a pair's events for
	// OpDelete, and a description for OpDeleteItem. For OpDeleteUser it ends a merge into
	// the user, and erases the events up to that time that are already stored.
	ReachExact
)

// MaxIDBytes is the longest user or item id.
const MaxIDBytes = ids.MaxBytes

// Event is one change to the store. Its ids may point into a buffer that the
// caller reuses, so whoever keeps an Event copies them.
type Event struct {
	Op     Op
	Reach  Reach // for deletions and merges
	Rating float32
	User   []byte
	Item   []byte
	Time   int64       // Unix nanoseconds; the latest wins
	Change *ItemChange // for OpItem
	From   []byte      // for OpMerge
	Shown  *Shown      // for OpShown

	Details *Details // for OpRate; may be nil, and must not be changed afterwards
}

// ItemChange holds the fields that an item event sets. A nil field keeps its value.
type ItemChange struct {
	Title      *string
	Categories *[]string
	Hidden     *bool
	Attributes *map[string]any // all of them; the values are what JSON can hold
	Expires    *int64          // Unix nanoseconds; 0 for never

	// Delisted takes the item off all lists, and keeps its description and its events.
	// Any later change of the item but Set lists it again, unless it is also hidden.
	Delisted *bool

	Starts *int64 // Unix nanoseconds before which the item is on no list; 0 for none

	// Set changes single attributes, and a nil value removes one. Each attribute keeps the value
	// of its own latest event, whether that gave it here or replaced all by Attributes.
	Set *map[string]any
}

// valid reports whether an event has what its kind needs.
func (e *Event) valid() bool {
	if !kind.Known(e.Op) {
		return false
	}
	k := kind.Of(e.Op)
	if k.User && !ids.Valid(e.User) || k.Item && !ids.Valid(e.Item) || k.From && !ids.Valid(e.From) {
		return false
	}
	switch e.Op {
	case OpRate:
		return record.IsFinite(e.Rating) && e.Details.valid()
	case OpItem:
		return e.Change != nil && e.Change.valid()
	case OpShown:
		return e.Shown.valid() && e.Reach == ReachUpTo
	case OpDelete, OpDeleteUser, OpDeleteItem, OpMerge:
	}
	return e.Reach == ReachUpTo || e.Reach == ReachAhead && k.Ahead || e.Reach == ReachExact && k.Exact
}

// isValidRating is small enough to be inlined, and settles nearly every event.
func (e *Event) isValidRating() bool {
	return e.Op == OpRate && e.Details == nil && ids.Valid(e.User) && ids.Valid(e.Item) && record.IsFinite(e.Rating)
}

func (c *ItemChange) valid() bool {
	_, err := json.Marshal([]*map[string]any{c.Attributes, c.Set})
	return err == nil
}
