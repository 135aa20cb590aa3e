package ingest

import (
	"strings"

	"fancl/internal/input/document"
)

// envelope is how a change feed wraps a row. Each of its parts is the first of some paths that leads to a value.
type envelope struct {
	feed   string
	op     []path // the word for what happened
	after  []path // the row as it is now, or an array of rows
	before []path // the row as it was, or its key
	time   []path // of the change
}

var envelopes = []envelope{
	{
		feed:   "Debezium", // and those that follow it: GoldenGate, Flink, TiCDC
		op:     []path{"op", "op_type"},
		after:  []path{"after"},
		before: []path{"before"},
		time:   []path{"source.ts_ms", "ts_ms", "op_ts"},
	},
	{
		feed:   "Maxwell or Canal",
		op:     []path{"type"},
		after:  []path{"data"},
		before: []path{"old"},
		time:   []path{"es", "ts"},
	},
	{
		feed:   "AWS DMS",
		op:     []path{"metadata.operation"},
		after:  []path{"data"},
		before: []path{"before-image"},
		time:   []path{"metadata.commit-timestamp", "metadata.timestamp"},
	},
	{
		feed:   "MongoDB",
		op:     []path{"operationType"},
		after:  []path{"fullDocument"},
		before: []path{"fullDocumentBeforeChange", "documentKey._id", "documentKey"},
		time:   []path{"wallTime", "clusterTime.$timestamp.t"},
	},
	{
		feed:   "DynamoDB",
		op:     []path{"eventName"},
		after:  []path{"dynamodb.NewImage"},
		before: []path{"dynamodb.OldImage", "dynamodb.Keys"},
		time:   []path{"dynamodb.ApproximateCreationDateTime"},
	},
	{
		feed:   "Supabase",
		op:     []path{"type", "eventType"},
		after:  []path{"record", "new"},
		before: []path{"old_record", "old"},
		time:   []path{"commit_timestamp"},
	},
	{
		feed:   "Hasura",
		op:     []path{"event.op"},
		after:  []path{"event.data.new"},
		before: []path{"event.data.old"},
		time:   []path{"created_at"},
	},
}

// envelopeNames are the members through which the paths to rows lead.
var envelopeNames = func() map[string]bool {
	names := map[string]bool{"payload": true}
	for _, e := range envelopes {
		for _, paths := range [][]path{e.after, e.before} {
			for _, p := range paths {
				for name := range strings.SplitSeq(string(p), ".") {
					names[name] = true
				}
			}
		}
	}
	return names
}()

// change is one message of a change feed.
type change struct {
	feed          string
	effect        effect
	after, before document.Value
	time          document.Value
}

// findChange opens the envelope of a message, if it has one.
func findChange(message document.Value) (c change, found bool, fault *Fault) {
	for i := range envelopes {
		e := &envelopes[i]
		word := firstOf(message, e.op).Text()
		if len(word) == 0 {
			continue
		}
		c = change{
			feed:   e.feed,
			effect: effectOf(word),
			after:  firstRow(message, e.after),
			before: firstRow(message, e.before),
			time:   firstOf(message, e.time),
		}
		hasRow := c.after.Exists() || c.before.Exists()
		describesSource := message.Member("source").Kind() == document.Object || message.Member("database").Exists()
		switch {
		case c.effect != unknownEffect && (hasRow || describesSource && i < 2):
			return c, true, nil
		case hasRow && e.op[0] != "type" && e.op[0] != "eventName": // those also name ordinary events
			return c, true, faultIn(word, "the change feed's operation is none of create, read, update and delete")
		}
	}
	if after := message.Member("after"); after.Exists() { // CockroachDB has no word: a deleted row has no "after"
		c = change{feed: "CockroachDB", effect: writes, after: firstRow(message, envelopes[0].after)}
		c.before = firstRow(message, envelopes[0].before)
		if !c.after.Exists() {
			c.effect = deletes
		}
		return c, c.after.Exists() || after.Kind() == document.Null, nil
	}
	return change{}, false, nil
}

func firstOf(message document.Value, paths []path) document.Value {
	var s scope
	for _, p := range paths {
		if value := unwrap(s.follow(message, p)); value.Kind() != document.Null {
			return value
		}
	}
	return document.Value{}
}

// firstRow is firstOf for an object that has members, an array of such, or JSON within a string.
func firstRow(message document.Value, paths []path) document.Value {
	for i := range paths {
		value := firstOf(message, paths[i:i+1])
		if value.Element(0).Exists() || byteIs(value.Text(), 0, '{') {
			return value
		}
	}
	return document.Value{}
}

// parseChange adds the events of a change feed's message.
func (p *Parser) parseChange(b *Batch, c change, root document.Value, fallback int64) *Fault {
	p.feed = c.feed
	rows := c.after
	if c.effect == deletes && (!rows.Exists() || c.before.Exists() && c.feed != envelopes[1].feed) {
		rows = c.before // Maxwell and Canal keep a deleted row in "data"
	}
	switch {
	case c.effect == skips:
		return p.skipUnless(nil)
	case c.effect == truncates:
		return faultTruncated
	case rows.Kind() != document.Array:
		return p.parseChangedRow(b, c, scope{root: root, row: rows}, fallback)
	}
	const mostRows = 10_000
	if rows.Element(mostRows).Exists() {
		return faultf("the message changes over %d rows: have the feed send fewer to a message", mostRows)
	}
	if root.Element(mostProducts).Exists() { // which each row's paths would look through
		return faultf("the change has over %d members beside its rows: leave out what fancl does not read",
			mostProducts)
	}
	p.schema = document.Value{} // no feed that sends several rows has one
	befores := c.before
	place := 0
	for row := range rows.All() {
		c.before = befores.Element(place)
		place++
		if fault := p.parseChangedRow(b, c, scope{root: root, row: row}, fallback); fault != nil {
			return fault
		}
	}
	return nil
}

// parseChangedRow adds the event of one row, and the deletion of the pair that an update has moved it from.
func (p *Parser) parseChangedRow(b *Batch, c change, s scope, fallback int64) *Fault {
	if text := s.row.Text(); len(text) > 0 { // as Debezium sends MongoDB's documents
		p.inner.Reset()
		if err := p.inner.AddJSON(text); err != nil {
			return &Fault{Reason: err.Error()}
		}
		s.row = p.inner.Root()
	}
	if fault := p.parseObject(b, s, c, fallback); fault != nil {
		return fault
	}
	if c.effect == writes && c.before.Kind() == document.Object && len(b.Events) > 0 && p.record.added {
		s.row = c.before
		p.deleteFormerPair(b, s)
	}
	return nil
}
