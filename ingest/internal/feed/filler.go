package feed

import (
	"bytes"

	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/internal/input/document"
)

// Unless a table has REPLICA IDENTITY FULL, PostgreSQL tells only the key of a row that it deletes. Debezium then
// fills each other NOT NULL column with its default, or else with zero. For a table whose key is id, it sends
//
//	{"id": 7, "user_id": 0, "item_id": 0, "rating": 3, "created_at": 0}
//
// No part of the message says that it has done so, and user 0 may be real. This file tells the two apart.

// FaultFiller is the fault of a deletion whose ids are fillers. The message's key may show that they are not.
var FaultFiller = reject.MissingID("the deleted row has zeros or defaults in place of its ids, as PostgreSQL sent only " +
	"its primary key: have it send whole rows, with ALTER TABLE … REPLICA IDENTITY FULL")

// IsZero reports whether text is a zero as Debezium writes one: a number, a UUID, or a decimal in base64.
func IsZero(text []byte) bool {
	return len(text) > 0 && (len(bytes.Trim(text, "0.-")) == 0 || string(text) == "AA==")
}

// MayHaveFillers reports whether a row comes from PostgreSQL's deletion, or from any that Debezium has flattened.
func (c *Change) MayHaveFillers(row document.Value) bool {
	if c.Feed != "" {
		return c.Effect == Deletes && c.FromPostgres()
	}
	return string(document.Unwrap(row.Member("__deleted")).Text()) == "true" ||
		string(document.Unwrap(row.Member("__op")).Text()) == "d"
}

// HasFillerIDs reports whether the ids that were chosen in a former row are fillers. key holds the columns of the
// message's key. If that is not at hand, a column named id is taken for it.
func (c *Change) HasFillerIDs(row, key document.Value, chosen *field.Selection) bool {
	keyIsKnown := key.Exists() || row.Member("id").Exists()
	outsideKey, fillers := 0, 0
	for _, f := range []field.Field{field.User, field.Item} {
		id := chosen.Chosen[f].Value
		inKey := key.Member(id.Name()).Exists() || !key.Exists() && id.Name() == "id"
		if !id.Exists() || inKey {
			continue
		}
		outsideKey++
		if c.Schema.mayBeFiller(id) {
			fillers++
		}
	}
	if fillers == 0 || fillers < outsideKey && !keyIsKnown {
		return false
	}
	// A real time or title shows that the row is whole. A rating does not, as it may be its column's default.
	for _, f := range []field.Field{field.Time, field.Title} {
		if value := chosen.Chosen[f].Value; document.Unwrap(value).Kind() != document.Null && !key.Member(value.Name()).Exists() {
			return c.Schema.mayBeFiller(value)
		}
	}
	rating := chosen.Chosen[field.Rating].Value
	return fillers == outsideKey || !document.IsBlank(rating) && c.Schema.mayBeFiller(rating)
}

// mayBeFiller reports whether a member is blank, zero, or the default that the schema gives its column.
func (s Schema) mayBeFiller(member document.Value) bool {
	column, _ := s.column(member.Name())
	text := document.TimeText(member)
	if digits, ok := s.Decimal(member); ok && IsZero(digits) {
		return true
	}
	isDefault := len(text) > 0 && bytes.Equal(text, column.Member("default").Text())
	return document.IsBlank(member) || IsZero(text) || bytes.HasPrefix(text, []byte("1970-01-01")) || isDefault
}
