package ingest

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"unicode/utf8"

	"fancl/internal/input/document"
)

// Message is a record of a Kafka topic.
type Message struct {
	Key    []byte
	Value  []byte // nil in a tombstone
	Time   int64  // for an event that has none, in Unix nanoseconds
	Offset int64
}

// ParseMessage adds the events of a message to b, which may be none or several.
// A [*Fault] means that the message can never be read. Any other error means
// that it cannot be read now, as when the schema registry is down: try again.
func (p *Parser) ParseMessage(ctx context.Context, b *Batch, m *Message) error {
	fallback := p.fallbackTime(m)
	if m.Value == nil {
		return p.parseTombstone(ctx, b, m.Key, fallback)
	}
	err := p.parseValue(ctx, b, m.Value, fallback)
	if err == nil || len(m.Key) == 0 {
		return err
	}
	if fault, ok := errors.AsType[*Fault](err); !ok || !fault.missingID {
		return err
	}
	// The ids may be in the key alone, as in ksqlDB's tables and in some feeds' deletions.
	if keyErr := p.decodeKey(ctx, m.Key); keyErr != nil {
		if _, ok := errors.AsType[*Fault](keyErr); ok {
			return err
		}
		return keyErr
	}
	p.usedKey = true
	defer func() { p.usedKey = false }()
	return p.parseValue(ctx, b, m.Value, fallback)
}

// fallbackTime is that of a message's events that have none.
func (p *Parser) fallbackTime(m *Message) int64 {
	if p.sums && m.Time != NoTime {
		// Events that add up are told apart by their times, and a record's has only milliseconds.
		return m.Time + m.Offset%1e6
	}
	return m.Time
}

func (p *Parser) parseValue(ctx context.Context, b *Batch, value []byte, fallback int64) error {
	if p.decoder == nil || !isFramed(value) {
		return asError(p.Parse(b, value, fallback))
	}
	if fault := p.checkFormat(formatRegistry); fault != nil {
		return fault
	}
	if err := p.decode(ctx, &p.document, value); err != nil {
		return err
	}
	return asError(p.parseRecord(b, fallback))
}

// asError keeps a nil *Fault from becoming an error that is not nil.
func asError(fault *Fault) error {
	if fault == nil {
		return nil
	}
	return fault
}

// isFramed reports whether a message starts with a zero and the id of a schema.
func isFramed(message []byte) bool { return len(message) >= 5 && message[0] == 0 }

func (p *Parser) decode(ctx context.Context, d *document.Document, framed []byte) error {
	d.Reset()
	err := p.decoder.Decode(ctx, d, framed)
	if err == nil || errors.Is(err, document.ErrUnavailable) || ctx.Err() != nil {
		return err
	}
	return &Fault{Reason: err.Error()}
}

// parseTombstone deletes what a key names, if the options say so.
func (p *Parser) parseTombstone(ctx context.Context, b *Batch, key []byte, fallback int64) error {
	if !p.options.DeleteTombstones {
		p.survey.Skip()
		return nil
	}
	if err := p.decodeKey(ctx, key); err != nil {
		return err
	}
	p.usedKey = true
	defer func() { p.usedKey = false }()
	p.schema = document.Value{}
	p.selection.reset()
	fault := p.addSelection(b, &scope{}, &change{feed: "a tombstone", effect: deletes}, fallback)
	if fault != nil && fault.missingID {
		return faultKey
	}
	return asError(fault)
}

var faultKey = faultf(`the tombstone's key does not name what to delete: ` +
	`key the topic by user and item, as in {"user_id":1,"item_id":10}, or set tombstones to skip`)

// decodeKey sets p.key from a key in a registry's framing, in JSON, or in text.
func (p *Parser) decodeKey(ctx context.Context, key []byte) error {
	if p.decoder != nil && isFramed(key) {
		return p.decode(ctx, &p.key, key)
	}
	p.key.Reset()
	if len(key) == 0 || len(key) > MaxEventBytes || !utf8.Valid(key) || bytes.ContainsFunc(key, isControl) {
		return faultKey
	}
	pairs, isStruct := strings.CutPrefix(string(key), "Struct{") // as Kafka Connect's StringConverter writes
	switch {
	case startsJSON(key):
		if err := p.key.AddJSON(key); err != nil {
			return faultKey
		}
	case isStruct:
		for pair := range strings.SplitSeq(strings.TrimSuffix(pairs, "}"), ",") {
			name, value, _ := strings.Cut(pair, "=")
			p.key.AddString(name, value)
		}
	case p.options.Items:
		if id, quoted := document.Unquote(key); quoted {
			key = id
		}
		p.key.AddText("item", key)
	default:
		user, item, found := bytes.Cut(key, []byte(","))
		if !found || bytes.Contains(item, []byte(",")) {
			return faultKey
		}
		p.key.AddText("user", user)
		p.key.AddText("item", item)
	}
	return nil
}

// completeFromKey takes from the message's key the ids that its value lacks.
func (p *Parser) completeFromKey() {
	if !p.usedKey {
		return
	}
	key := p.key.Root()
	if payload := key.Member("payload"); payload.Kind() == document.Object {
		key = payload
	}
	inner := &p.innerSelection
	inner.reset()
	for _, f := range []field{userField, itemField} {
		if p.selection.has(f) && !isBlank(p.selection.chosen[f].value) {
			continue
		}
		p.selection.chosen[f] = choice{}
		if m := p.mappings[f]; m != nil {
			p.selection.chosen[f].value = m.find(&scope{row: key})
		}
	}
	p.offerMembers(inner, key)
	for _, f := range []field{userField, itemField} {
		if !p.selection.has(f) {
			p.selection.chosen[f] = inner.chosen[f]
		}
	}
}
