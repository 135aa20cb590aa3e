package event

import (
	"encoding/json"
	"maps"
	"strconv"
	"time"

	"fancl/ingest/internal/scalar"
	"fancl/internal/history/kind"
	"fancl/store"
)

// opName returns the value of "op" for an event.
func opName(e *store.Event) string {
	switch {
	case e.Op != store.OpItem || e.Change.Delisted == nil:
		return kind.Of(e.Op).Name
	case *e.Change.Delisted:
		return opDelist
	}
	return opRelist
}

// reaches are the members that say how far a deletion or a merge reaches.
var reaches = [...]string{store.ReachAhead: `"reach":"ahead",`, store.ReachExact: `"reach":"exact",`}

// AppendJSON appends an event in the form that every Parser reads back exactly.
func AppendJSON(b []byte, e *store.Event) []byte {
	// Each member ends in a comma, and the closing brace replaces the last.
	b = append(b, '{')
	if e.Op != store.OpRate {
		b = appendID(b, `"op":`, []byte(opName(e)))
	}
	has := kind.Of(e.Op)
	if has.User {
		b = appendID(b, `"user":`, e.User)
	}
	if has.Item {
		b = appendID(b, `"item":`, e.Item)
	}
	switch e.Op {
	case store.OpRate:
		b = append(b, `"rating":`...)
		b = appendRating(b, e.Rating)
		b = append(b, ',')
		if e.Details != nil {
			b = appendDetails(b, e)
		}
	case store.OpItem:
		b = appendItemChange(b, e.Change)
	case store.OpShown:
		b = appendShown(b, e.Shown)
	case store.OpMerge:
		b = appendID(b, `"from":`, e.From)
	case store.OpDelete, store.OpDeleteUser, store.OpDeleteItem: // their ids say all
	}
	b = append(b, reaches[e.Reach]...)
	if e.Time != scalar.NoTime {
		b = append(b, `"timestamp":"`...)
		b = time.Unix(0, e.Time).UTC().AppendFormat(b, time.RFC3339Nano)
		b = append(b, `",`...)
	}
	b[len(b)-1] = '}'
	return b
}

func appendRating(b []byte, rating float32) []byte {
	if whole := int64(rating); whole > 0 && whole < 1000 && float32(whole) == rating { // much faster than AppendFloat
		return strconv.AppendInt(b, whole, 10)
	}
	return strconv.AppendFloat(b, float64(rating), 'f', -1, 32)
}

// appendID is appendMember for an id. It allocates only for one that needs an escape.
func appendID(b []byte, name string, id []byte) []byte {
	for _, c := range id {
		if c < ' ' || c == '"' || c == '\\' {
			return appendMember(b, name, string(id))
		}
	}
	b = append(b, name...)
	b = append(b, '"')
	b = append(b, id...)
	return append(b, `",`...)
}

func appendItemChange(b []byte, change *store.ItemChange) []byte {
	if change.Title != nil {
		b = appendMember(b, `"title":`, *change.Title)
	}
	if change.Categories != nil {
		b = appendMember(b, `"categories":`, append([]string{}, *change.Categories...)) // never null
	}
	if change.Hidden != nil {
		b = appendMember(b, `"hidden":`, *change.Hidden)
	}
	if change.Attributes != nil {
		attributes := map[string]any{} // never null
		maps.Copy(attributes, *change.Attributes)
		b = appendMember(b, `"attributes":`, attributes)
	}
	if change.Set != nil && len(*change.Set) > 0 {
		b = appendMember(b, `"set":`, *change.Set)
	}
	if change.Starts != nil {
		b = appendMember(b, `"starts":`, boundText(*change.Starts))
	}
	if change.Expires != nil {
		b = appendMember(b, `"expires":`, boundText(*change.Expires))
	}
	return b
}

// boundText writes when an item starts or expires. It is empty if there is no such time.
func boundText(nanos int64) string {
	if nanos == 0 {
		return ""
	}
	return time.Unix(0, nanos).UTC().Format(time.RFC3339Nano)
}

// appendMember appends a name, which has its quotes and its colon, and then a value and a comma.
func appendMember(b []byte, name string, value any) []byte {
	encoded, _ := json.Marshal(value) // a valid event always encodes
	b = append(append(b, name...), encoded...)
	return append(b, ',')
}
