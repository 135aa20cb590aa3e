package store

import (
	"encoding/json"
	"math"
	"time"
)

// Op says what an Event does.
type Op uint8

// The operations of an Event.
const (
	OpRate       Op = iota // set a user's rating of an item
	OpDelete               // delete a user's rating of an item
	OpDeleteUser           // delete all of a user's ratings up to the event's time
	OpItem                 // describe an item
	OpDeleteItem           // delete an item's description and everyone's ratings of it, up to the event's time
	OpMerge                // give User the events of From up to the event's time
)

// Reach says which events a deletion erases.
type Reach uint8

const (
	// ReachUpTo erases the events up to the deletion's time, whenever they arrive.
	ReachUpTo Reach = iota
	// ReachAhead also erases the events already stored that are dated up to a day
	// later, as from a clock that runs ahead. Those stay erased if they are sent
	// again, but other events after the deletion's time are stored as usual.
	// A merge moves those events too. An item's deletion reaches no further.
	ReachAhead
	// ReachExact erases only a pair's events at exactly the deletion's time. It is for OpDelete.
	ReachExact
)

// aheadSpan is how far ReachAhead reaches, in nanoseconds.
const aheadSpan = int64(24 * time.Hour)

func aheadOf(time int64) int64 { return min(time, math.MaxInt64-aheadSpan) + aheadSpan }

// never is earlier than the time of any event.
const never = math.MinInt64

// MaxIDBytes is the longest user or item id.
const MaxIDBytes = 256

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
}

// ItemChange holds the fields that an item event sets. A nil field keeps its value.
type ItemChange struct {
	Title      *string
	Categories *[]string
	Hidden     *bool
	Attributes *map[string]any // all of them; the values are what JSON can hold
	Expires    *int64          // Unix nanoseconds; 0 for never

	// Delisted takes the item off all lists, and keeps its description and its events.
	// Any later change of the item lists it again, unless it is also hidden.
	Delisted *bool
}

func (e *Event) valid() bool {
	switch e.Op {
	case OpRate:
		return e.isValidRating()
	case OpDelete:
		return validID(e.User) && validID(e.Item) && e.Reach <= reachStored
	case OpDeleteUser:
		return validID(e.User) && e.Reach <= ReachAhead
	case OpItem:
		return validID(e.Item) && e.Change != nil && e.Change.valid()
	case OpDeleteItem:
		return validID(e.Item) && e.Reach <= ReachAhead
	case OpMerge:
		return validID(e.User) && validID(e.From) && e.Reach <= ReachAhead
	}
	return false
}

// isValidRating is small enough to be inlined, and settles nearly every event.
func (e *Event) isValidRating() bool {
	return e.Op == OpRate && validID(e.User) && validID(e.Item) && finite(e.Rating)
}

func (c *ItemChange) valid() bool {
	_, err := json.Marshal(c.Attributes)
	return err == nil
}

func validID(id []byte) bool { return len(id) > 0 && len(id) <= MaxIDBytes }

func finite(value float32) bool { return value >= -math.MaxFloat32 && value <= math.MaxFloat32 }
