package record

import (
	"encoding/binary"
	"math"

	"fancl/store/internal/ids"
)

// KindShown is a showing. No first byte is left for it, so a block has it as a record of KindItem with no item.
const KindShown Kind = 1

// Showing is a list that a user was shown.
type Showing struct {
	Time               int64
	Items              []int32 // in the order shown
	Placement, Variant string
}

// The first byte of the text in a record of KindShown.
const (
	addsShowing = iota
	forgetsShowing
)

// Record encodes a user's showing. With forgets, the record erases that showing and leaves no tombstone.
func (s Showing) Record(user int32, forgets bool) Record {
	text := make([]byte, 1, 3+len(s.Placement)+len(s.Variant)+3*len(s.Items))
	text[0] = addsShowing
	if forgets {
		text[0] = forgetsShowing
	}
	text = AppendText(AppendText(text, s.Placement), s.Variant)
	return Record{Kind: KindShown, User: user, Item: ids.None, Time: s.Time, Text: AppendItems(text, s.Items)}
}

// Showing decodes a record of KindShown, and reports whether it is well formed.
func (r *Record) Showing() (s Showing, forgets, ok bool) {
	in := NewReader(r.Text)
	first := in.Fixed(1)
	s = Showing{Time: r.Time, Placement: string(in.Text()), Variant: string(in.Text()), Items: in.Items()}
	return s, first == forgetsShowing, !in.Failed() && first <= forgetsShowing
}

// AppendItems appends the numbers of items, as [Reader.Items] reads them.
func AppendItems(encoded []byte, items []int32) []byte {
	for _, item := range items {
		encoded = binary.AppendUvarint(encoded, uint64(item))
	}
	return encoded
}

// Items reads the numbers of items, up to the end.
func (r *Reader) Items() []int32 {
	const usualBytes = 2
	items := make([]int32, 0, len(r.rest)/usualBytes+1)
	for r.More() {
		item := r.Uvarint()
		r.failed = r.failed || item > math.MaxInt32
		items = append(items, int32(item))
	}
	return items
}
