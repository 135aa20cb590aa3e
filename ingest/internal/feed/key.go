package feed

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"

	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/ingest/internal/stream"
	"fancl/internal/input/document"
)

// FaultKey is the fault of a key that names neither a pair nor an item.
var FaultKey = reject.Faultf(`the tombstone's key does not name what to delete: ` +
	`key the topic by user and item, as in {"user_id":1,"item_id":10}, or set tombstones to skip`)

// Tombstone is the change that a message with no value stands for.
func Tombstone() *Change { return &Change{Feed: "a tombstone", Effect: Deletes} }

// ParseKey fills d from a message's key: JSON, Kafka Connect's Struct{…}, "user,item", or in a topic of items an id.
func ParseKey(d *document.Document, key []byte, items bool) *reject.Fault {
	d.Reset()
	if len(key) == 0 || len(key) > stream.MaxEventBytes || !utf8.Valid(key) || bytes.ContainsFunc(key, scan.IsControl) {
		return FaultKey
	}
	pairs, isStruct := strings.CutPrefix(string(key), "Struct{") // as Kafka Connect's StringConverter writes
	switch {
	case scan.StartsJSON(key):
		if err := d.AddJSON(key); err != nil {
			return FaultKey
		}
	case strings.HasPrefix(string(key), "Struct{id={"): // MongoDB's id, whose commas separate no columns
		d.AddString("id", strings.TrimSuffix(strings.TrimPrefix(pairs, "id="), "}"))
	case isStruct:
		for pair := range strings.SplitSeq(strings.TrimSuffix(pairs, "}"), ",") {
			name, value, _ := strings.Cut(pair, "=")
			d.AddString(name, value)
		}
	case items:
		if id, quoted := document.Unquote(key); quoted {
			key = id
		}
		d.AddText("item", key)
	default:
		user, item, found := bytes.Cut(key, []byte(","))
		if !found || bytes.Contains(item, []byte(",")) {
			return FaultKey
		}
		d.AddText("user", user)
		d.AddText("item", item)
	}
	return nil
}

// KeyColumns returns the object in a decoded key whose members are the key's columns. It may be built in scratch.
func KeyColumns(key, scratch *document.Document) document.Value {
	columns := key.Root()
	if payload := columns.Member("payload"); payload.Kind() == document.Object {
		columns = payload
	}
	// Debezium's key for MongoDB has one member, id. That is the document's _id as JSON within a
	// string: "\"sku1\"", "{\"$oid\": \"59…\"}", or for an _id of several parts "{\"user\": 1, \"item\": 2}".
	only := columns.Only()
	id := document.Unwrap(only).Text()
	if only.Name() != "id" || document.Unwrap(only).Kind() != document.Text || !json.Valid(id) {
		return columns
	}
	scratch.Reset()
	err := scratch.AddJSON(fmt.Appendf(nil, `{"_id":%s,"id":%[1]s}`, id))
	if err == nil && document.Unwrap(scratch.Root().Member("_id")).Kind() == document.Object {
		err = scratch.AddJSON(id)
	}
	if kind := scratch.Root().Member("_id").Kind(); err != nil || kind == document.Array || kind == document.Bool || kind == document.Null {
		return columns // it is some other source's id, which only happens to be JSON
	}
	return scratch.Root()
}
