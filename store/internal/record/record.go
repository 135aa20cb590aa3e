// Package record is the format of the store's log: the records, and the blocks into which they are packed.
// docs/internals/disk.md has the layout. The package turns values into bytes and back, and does no I/O.
package record

import (
	"encoding/binary"
	"errors"
	"math"

	"fancl/internal/history"
	"fancl/store/internal/ids"
)

// Kind says what a record is. It is the record's first byte.
type Kind byte

// The kinds of record. A first byte below KindRating is a rating too, whose value is that byte divided by two.
const (
	KindRating Kind = 240 + iota
	KindUser
	KindItem
	KindDelete
	KindTitle
	KindCategories
	KindHidden
	KindDeleteAhead
	KindDeleteExact
	KindAttributes
	KindExpires
	KindDeleteItem
	KindMerge
	KindMergeAhead
	KindMergeDone
	KindForget
)

// ErrMalformed means that a record cannot be decoded, or uses a number that no record has defined.
var ErrMalformed = errors.New("a record is malformed")

// Record is the unit of the log: a rating, a deletion, a merge, the number of an id, or one field of a description.
type Record struct {
	Kind       Kind
	User, Item int32   // ids.None where the record has none
	Value      float32 // only a rating has one
	Time       int64
	Text       []byte // all other kinds have one; in a decoded record it points into the block
}

// Rating is a record of KindRating, in half the memory.
type Rating struct {
	User  int32
	Event history.Event
}

// Rating returns a record of KindRating in its short form.
func (r *Record) Rating() Rating {
	return Rating{User: r.User, Event: history.Event{Item: r.Item, Value: r.Value, Time: r.Time}}
}

// DefineUser returns the record that gives a user's id its number.
func DefineUser(user int32, id []byte) Record {
	return Record{Kind: KindUser, User: user, Item: ids.None, Text: id}
}

// DefineItem returns the record that gives an item's id its number.
func DefineItem(item int32, id []byte) Record {
	return Record{Kind: KindItem, User: ids.None, Item: item, Text: id}
}

// IsFinite reports whether a value is neither infinite nor NaN. No other value may be stored.
func IsFinite(value float32) bool { return value >= -math.MaxFloat32 && value <= math.MaxFloat32 }

// AppendText appends a text's length and then its bytes, as [Reader.Text] reads them.
func AppendText[Text string | []byte](encoded []byte, text Text) []byte {
	return append(binary.AppendUvarint(encoded, uint64(len(text))), text...)
}
