package record

import (
	"encoding/binary"
	"math"

	"fancl/internal/history"
)

// KindDetailed is a rating with details. All first bytes are taken, so it is
// written as a record of KindUser that has an item, which no definition has.
const KindDetailed Kind = 0

// The text of a detailed rating starts with these flags, which say what follows its value.
const (
	hasType = 1 << iota
	hasID
	hasRevenue
	hasNumber // without it, the number is 1
	mayBeSum
)

// Detailed is what a record of KindDetailed says.
type Detailed struct {
	User  int32
	Entry history.Entry
	// MayBeSum marks an event that is ignored if it restates its pair, as in [history.Rules.Restates].
	MayBeSum bool
}

// Record encodes the rating, as one of KindRating if that can say all.
func (d Detailed) Record() Record {
	rec := Record{Kind: KindRating, User: d.User, Item: d.Entry.Item, Value: d.Entry.Value, Time: d.Entry.Time}
	details := d.Entry.Detail()
	if details.Type == "" && details.ID == "" && details.Revenue == 0 && !d.MayBeSum {
		return rec
	}
	text := appendValue(make([]byte, 1, 24+len(details.Type)+len(details.ID)), rec.Value)
	if details.Type != "" {
		text[0] |= hasType
		text = AppendText(text, details.Type)
	}
	if details.ID != "" {
		text[0] |= hasID
		text = AppendText(text, details.ID)
	}
	if details.Revenue != 0 {
		text[0] |= hasRevenue
		text = binary.LittleEndian.AppendUint64(text, math.Float64bits(details.Revenue))
	}
	if details.Type != "" && details.Number != 1 {
		text[0] |= hasNumber
		text = appendValue(text, details.Number)
	}
	if d.MayBeSum {
		text[0] |= mayBeSum
	}
	rec.Kind = KindDetailed
	rec.Text = text
	return rec
}

func appendValue(text []byte, value float32) []byte {
	var encoded [1 + floatBytes]byte
	return append(text, encoded[:putValue(encoded[:], value)]...)
}

func (r *Reader) value() float32 {
	first := Kind(r.Fixed(1))
	if first < KindRating {
		return float32(first) / 2
	}
	value := math.Float32frombits(uint32(r.Fixed(floatBytes)))
	r.failed = r.failed || !IsFinite(value)
	return value
}

// DetailsCache lets the events that differ in no detail share one value. The zero value is empty.
type DetailsCache struct {
	shared map[history.Details]*history.Details
}

// get shares only details with no id and no revenue. The others are a user's own, and must go when the user does.
func (c *DetailsCache) get(details history.Details) *history.Details {
	const mostShared = 4096
	if details.ID != "" || details.Revenue != 0 {
		return new(details)
	}
	if c.shared == nil || len(c.shared) == mostShared {
		c.shared = map[history.Details]*history.Details{}
	}
	if c.shared[details] == nil {
		c.shared[details] = new(details)
	}
	return c.shared[details]
}

// Detailed decodes a record of KindDetailed or KindRating, and reports whether it is well formed.
func (r *Record) Detailed(cache *DetailsCache) (d Detailed, ok bool) {
	d = Detailed{User: r.User, Entry: history.Entry{Event: r.Rating().Event}}
	if r.Kind == KindRating {
		return d, true
	}
	in := NewReader(r.Text)
	flags := in.Fixed(1)
	d.MayBeSum = flags&mayBeSum != 0
	d.Entry.Value = in.value()
	details := history.Details{Number: d.Entry.Value}
	if flags&hasType != 0 {
		details.Type = string(in.Text())
		details.Number = 1
	}
	if flags&hasID != 0 {
		details.ID = string(in.Text())
	}
	if flags&hasRevenue != 0 {
		details.Revenue = math.Float64frombits(in.Fixed(8))
	}
	if flags&hasNumber != 0 {
		details.Number = in.value()
	}
	if flags&(hasType|hasID|hasRevenue) != 0 {
		d.Entry.Details = cache.get(details)
	}
	return d, !in.Failed() && !in.More()
}
