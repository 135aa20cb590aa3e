package store

// Op says what an Event does.
type Op uint8

// The operations of an Event.
const (
	OpRate       Op = iota // set a user's rating of an item
	OpDelete               // delete a user's rating of an item
	OpDeleteUser           // delete all of a user's ratings up to the event's time
	OpItem                 // describe an item
)

// MaxIDBytes is the longest user or item id.
const MaxIDBytes = 256

// Event is one change to the store. Its ids may point into a buffer that the
// caller reuses, so whoever keeps an Event copies them.
type Event struct {
	Op     Op
	Rating float32
	User   []byte
	Item   []byte
	Time   int64       // Unix nanoseconds; the latest wins
	Change *ItemChange // for OpItem
}

// ItemChange holds the fields that an item event sets. A nil field keeps its value.
type ItemChange struct {
	Title      *string
	Categories *[]string
	Hidden     *bool
}
