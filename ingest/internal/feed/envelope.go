// Package feed knows the conventions of change feeds: their envelopes, their words for what happened, the marks of
// a deleted row, Kafka Connect's schemas, and the keys of messages. It only inspects documents; packages object and
// event act on what it finds.
package feed

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/internal/input/document"
)

// envelope is how a change feed wraps a row. Each of its parts is the first of some paths that leads to a value.
type envelope struct {
	feed   string
	op     []string // the word for what happened
	after  []string // the row as it is now, or an array of rows
	before []string // the row as it was, or its key
	time   []string // of the change

	mayLackRow   bool // the feed also sends messages with no row, such as a truncation
	deletesAfter bool // a deleted row is at the path after
}

var envelopes = []envelope{
	{
		feed:   "Debezium", // and those that follow it: GoldenGate, Flink, TiCDC
		op:     []string{"op", "op_type"},
		after:  []string{"after"},
		before: []string{"before"},
		time:   []string{"source.ts_ms", "ts_ms", "op_ts"},

		mayLackRow: true,
	},
	{
		feed:   "Maxwell or Canal",
		op:     []string{"type"},
		after:  []string{"data"},
		before: []string{"old"},
		time:   []string{"es", "ts"},

		mayLackRow:   true,
		deletesAfter: true,
	},
	{
		feed:   "AWS DMS",
		op:     []string{"metadata.operation"},
		after:  []string{"data"},
		before: []string{"before-image"},
		time:   []string{"metadata.commit-timestamp", "metadata.timestamp"},
	},
	{
		feed:   "MongoDB",
		op:     []string{"operationType"},
		after:  []string{"fullDocument"},
		before: []string{"fullDocumentBeforeChange", "documentKey._id", "documentKey"},
		time:   []string{"wallTime", "clusterTime.$timestamp.t"},
	},
	{
		feed:   "DynamoDB",
		op:     []string{"eventName"},
		after:  []string{"dynamodb.NewImage"},
		before: []string{"dynamodb.OldImage", "dynamodb.Keys"},
		time:   []string{"dynamodb.ApproximateCreationDateTime"},
	},
	{
		feed:   "Supabase",
		op:     []string{"type", "eventType"},
		after:  []string{"record", "new"},
		before: []string{"old_record", "old"},
		time:   []string{"commit_timestamp"},
	},
	{
		feed:   "Hasura",
		op:     []string{"event.op"},
		after:  []string{"event.data.new"},
		before: []string{"event.data.old"},
		time:   []string{"created_at"},
	},
}

// envelopeNames are the members through which the paths to rows lead.
var envelopeNames = func() map[string]bool {
	names := map[string]bool{"payload": true}
	for _, e := range envelopes {
		for _, paths := range [][]string{e.after, e.before} {
			for _, p := range paths {
				for name := range strings.SplitSeq(p, ".") {
					names[name] = true
				}
			}
		}
	}
	return names
}()

// IsEnvelopeMember reports whether Open looks at a message's member of that name.
func IsEnvelopeMember(name string) bool {
	leadsThere := func(path string) bool { return path == name || strings.HasPrefix(path, name+".") }
	return slices.ContainsFunc(envelopes, func(e envelope) bool {
		return slices.ContainsFunc(slices.Concat(e.op, e.after, e.before, e.time, connectorPath), leadsThere)
	}) || name == "payload" || name == "schema" || name == "database"
}

// WithoutEnvelope drops the parts of a path that lead to a row, so that "payload.after.user_id" becomes "user_id".
func WithoutEnvelope(path string) string {
	for {
		first, rest, _ := strings.Cut(path, ".")
		if !envelopeNames[first] || rest == "" {
			return path
		}
		path = rest
	}
}

// Change is what a message's envelope says. The zero value stands for a message that has none.
type Change struct {
	Feed   string // its name for the report, or "" if the message is no change
	Effect Effect
	Time   document.Value // of the change
	Schema Schema

	connector []byte         // Debezium's name for the source
	rows      document.Value // the row that gives the event, or an array of them
	before    document.Value // the same as it was before an update
}

// FromPostgres reports whether Debezium read the change from PostgreSQL, or from a database built on it.
func (c *Change) FromPostgres() bool {
	return bytes.Contains(c.connector, []byte("postgres")) || bytes.Contains(c.connector, []byte("yugabyte"))
}

// FromMongo reports whether Debezium read the change from MongoDB.
func (c *Change) FromMongo() bool { return string(c.connector) == "mongodb" }

const mongoAdvice = "have the feed send whole documents, with the connector's capture.mode " +
	"change_streams_update_full_with_pre_image and the collection's changeStreamPreAndPostImages"

// WholeRowsAdvice says how to make the feed send all the columns of a deleted row. It is "" if the source is not known.
func (c *Change) WholeRowsAdvice() string {
	switch {
	case c.FromMongo():
		return mongoAdvice
	case c.Feed == "MongoDB":
		return "have the feed send whole documents, with the stream's fullDocumentBeforeChange " +
			"and the collection's changeStreamPreAndPostImages"
	}
	return ""
}

// Open returns the change in a message, and the part of the message that holds the event if it is no change.
func Open(root document.Value) (c Change, row document.Value, fault *reject.Fault) {
	message := root
	var schema document.Value
	if payload := root.Member("payload"); payload.Kind() == document.Object { // as Kafka Connect writes JSON
		message = payload
		schema = root.Member("schema")
	}
	c, fault = findChange(message)
	if c.rows.Kind() != document.Array { // no feed that sends several rows has a schema
		c.Schema = Schema{value: schema}
	}
	if !schema.Exists() {
		message = root
	}
	return c, message, fault
}

var connectorPath = []string{"source.connector"}

func findChange(message document.Value) (Change, *reject.Fault) {
	describesSource := message.Member("source").Kind() == document.Object || message.Member("database").Exists()
	for i := range envelopes {
		e := &envelopes[i]
		word := firstOf(message, e.op).Text()
		if len(word) == 0 {
			continue
		}
		c := Change{
			Feed:   e.feed,
			Effect: EffectOf(word),
			Time:   firstOf(message, e.time),

			connector: firstOf(message, connectorPath).Text(),
			rows:      firstRow(message, e.after),
			before:    firstRow(message, e.before),
		}
		hasRow := c.rows.Exists() || c.before.Exists()
		if c.Effect == Deletes && c.before.Exists() && (!e.deletesAfter || !c.rows.Exists()) {
			c.rows = c.before
		}
		switch {
		case c.Effect != NoEffect && (hasRow || describesSource && e.mayLackRow):
			return c, nil
		case hasRow && e.op[0] != "type" && e.op[0] != "eventName": // ordinary events have members of those names too
			return c, reject.Value(word, "the change feed's operation is none of create, read, update and delete")
		}
	}
	return cockroachChange(message), nil
}

// cockroachChange reads CockroachDB's envelope, which has no word for the operation. A deleted row has a null "after".
func cockroachChange(message document.Value) Change {
	after := message.Member("after")
	c := Change{Feed: "CockroachDB", Effect: Writes, rows: firstRow(message, []string{"after"})}
	c.before = firstRow(message, []string{"before"})
	switch {
	case c.rows.Exists():
	case after.Exists() && after.Kind() == document.Null:
		c.Effect = Deletes
		c.rows = c.before
	default:
		return Change{}
	}
	return c
}

// firstOf returns the value at the first path that leads to one.
func firstOf(message document.Value, paths []string) document.Value {
	for _, path := range paths {
		if value := document.Unwrap(document.Cursor{}.Follow(message, path)); value.Kind() != document.Null {
			return value
		}
	}
	return document.Value{}
}

// firstRow is like firstOf, but takes only an object that has members, an array of such objects, or JSON within a string.
func firstRow(message document.Value, paths []string) document.Value {
	for i := range paths {
		value := firstOf(message, paths[i:i+1])
		if value.Element(0).Exists() || scan.ByteIs(value.Text(), 0, '{') {
			return value
		}
	}
	return document.Value{}
}

// RowWalker visits the rows of changes. The zero value is ready to use.
type RowWalker struct {
	row, former document.Document // those that came as JSON within a string
}

// Walk calls visit with each row of a change in the message root, and stops at the first fault.
// For an update, former is the row as it was, if the feed tells. Both are valid until visit returns.
func (w *RowWalker) Walk(c *Change, root document.Value, visit func(row, former document.Value) *reject.Fault) *reject.Fault {
	const mostRows, mostMembers = 10_000, 1000
	switch {
	case c.Effect == Truncates:
		return FaultTruncated
	case c.Effect == Writes && c.FromMongo() && !c.rows.Exists():
		return reject.Faultf("the update lacks its document: %s", mongoAdvice)
	case c.rows.Kind() != document.Array:
		return w.visitRow(c, c.rows, c.before, visit)
	case c.rows.Element(mostRows).Exists():
		return reject.Faultf("the message changes over %d rows: have the feed send fewer to a message", mostRows)
	case root.Element(mostMembers).Exists(): // the paths of each row would look through all of them
		return reject.Faultf("the change has over %d members beside its rows: leave out what fancl does not read", mostMembers)
	}
	place := 0
	for row := range c.rows.All() {
		if fault := w.visitRow(c, row, c.before.Element(place), visit); fault != nil {
			return fault
		}
		place++
	}
	return nil
}

func (w *RowWalker) visitRow(c *Change, row, former document.Value, visit func(row, former document.Value) *reject.Fault) *reject.Fault {
	if c.Effect != Writes {
		former = document.Value{}
	}
	row, rowErr := decodeRow(&w.row, row)
	former, formerErr := decodeRow(&w.former, former)
	if err := cmp.Or(rowErr, formerErr); err != nil {
		return &reject.Fault{Reason: err.Error()}
	}
	if former.Kind() != document.Object {
		former = document.Value{}
	}
	return visit(row, former)
}

// decodeRow returns a row as an object. Debezium sends MongoDB's documents as text, which is decoded into d.
func decodeRow(d *document.Document, row document.Value) (document.Value, error) {
	if len(row.Text()) == 0 {
		return row, nil
	}
	d.Reset()
	err := d.AddJSON(row.Text())
	return d.Root(), err
}
