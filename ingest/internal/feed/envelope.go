// Package feed knows the conventions of change feeds: their envelopes, their words for what happened, the marks of
// a deleted row, Kafka Connect's schemas, and the keys of messages. It only inspects documents; packages object and
// event act on what it finds.
package feed

import (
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

	rows   document.Value // the row that gives the event, or an array of them
	before document.Value // the same as it was before an update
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
			rows:   firstRow(message, e.after),
			before: firstRow(message, e.before),
		}
		hasRow := c.rows.Exists() || c.before.Exists()
		if c.Effect == Deletes && c.before.Exists() && !(e.deletesAfter && c.rows.Exists()) {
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
	decoded document.Document // a row that came as JSON within a string
}

// Walk calls visit with each row of a change in the message root, and stops at the first fault.
// For an update, former is the row as it was, if the feed tells. Both are valid until visit returns.
func (w *RowWalker) Walk(c *Change, root document.Value, visit func(row, former document.Value) *reject.Fault) *reject.Fault {
	const mostRows, mostMembers = 10_000, 1000
	switch {
	case c.Effect == Truncates:
		return FaultTruncated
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
	if text := row.Text(); len(text) > 0 { // Debezium sends MongoDB's documents as text
		w.decoded.Reset()
		if err := w.decoded.AddJSON(text); err != nil {
			return &reject.Fault{Reason: err.Error()}
		}
		row = w.decoded.Root()
	}
	if c.Effect != Writes || former.Kind() != document.Object {
		former = document.Value{}
	}
	return visit(row, former)
}
