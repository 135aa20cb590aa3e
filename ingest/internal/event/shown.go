package event

import (
	"bytes"

	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/store"
)

// opShown is both the op of a showing, and the meaning in event_types that makes a type one.
const opShown = "shown"

// IsShowing reports whether a record says what a user was shown, by its op or by its type.
func (b *Builder) IsShowing(r *Record) bool {
	if string(r.Values[field.Op]) == opShown {
		return true
	}
	if len(r.Values[field.Type]) == 0 || b.Rules.Items {
		return false
	}
	var buffer [scan.WordBytes]byte
	t, listed := b.types[string(scan.AppendLower(buffer[:0], r.Values[field.Type]))]
	if !listed {
		t = b.types["*"]
	}
	return t.shows
}

// shown returns the list of a showing: the record's Listed, or else its one item.
func (r *Record) shown() (*store.Shown, *reject.Fault) {
	for _, f := range []field.Field{field.Placement, field.Variant} {
		if len(r.Values[f]) > store.MaxShownNameBytes {
			return nil, reject.Faultf("the %s is %d bytes long, and the limit is %d: give it a shorter name",
				f, len(r.Values[f]), store.MaxShownNameBytes)
		}
	}
	items := r.Listed
	if items == nil && len(r.Values[field.Item]) == 0 {
		return nil, reject.MissingID(`the showing has no items: list their ids in the order shown, as in "items": ["7", "9"]`)
	}
	if items == nil {
		items = []string{string(r.Values[field.Item])}
	}
	for _, id := range items {
		if !IsID([]byte(id)) {
			return nil, r.idFault(field.Item, []byte(id))
		}
	}
	return &store.Shown{Items: items, Placement: string(r.Values[field.Placement]), Variant: string(r.Values[field.Variant])}, nil
}

func appendShown(b []byte, shown *store.Shown) []byte {
	b = append(b, `"items":[`...)
	for _, id := range shown.Items {
		b = appendID(b, "", []byte(id))
	}
	b = append(bytes.TrimSuffix(b, []byte(",")), "],"...)
	if shown.Placement != "" {
		b = appendID(b, `"placement":`, []byte(shown.Placement))
	}
	if shown.Variant != "" {
		b = appendID(b, `"variant":`, []byte(shown.Variant))
	}
	return b
}

func (types eventTypes) anyShows() bool {
	for _, t := range types {
		if t.shows {
			return true
		}
	}
	return false
}
