package ingest

import (
	"bytes"
	"context"
	"errors"

	"fancl/ingest/internal/delimited"
	"fancl/ingest/internal/event"
	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/object"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/ingest/internal/shape"
	"fancl/ingest/internal/stream"
	"fancl/internal/input/document"
	"fancl/store"
)

// Fault is why one event was refused. Its Reason quotes no id or rating, so it may be kept
// after its user is deleted. Its Value is the text at fault, if that helps.
type Fault = reject.Fault

// Batch collects events in its field Events, a slice of [store.Event], and owns the bytes of their ids.
type Batch event.Batch

// Reset empties b for reuse.
func (b *Batch) Reset() { b.inner().Reset() }

func (b *Batch) inner() *event.Batch { return (*event.Batch)(b) }

// AppendJSON appends an event in the form that every Parser reads back exactly.
func AppendJSON(b []byte, e *store.Event) []byte { return event.AppendJSON(b, e) }

// Message is a record of a Kafka topic.
type Message struct {
	Key    []byte
	Value  []byte // nil in a tombstone
	Time   int64  // for an event that has none, in Unix nanoseconds
	Offset int64
}

// The values of Options.TopicFormat.
const (
	formatJSON     = "json"
	formatCSV      = "csv"
	formatRegistry = "registry"
)

// Parser reads events. It is for one goroutine.
type Parser struct {
	options Options
	builder *event.Builder
	objects *object.Reader
	shapes  *shape.Cache
	lines   *delimited.LineParser

	decoder    document.Decoder  // nil without a schema registry
	value, key document.Document // of the message that is being read
	keyID      document.Document // JSON within the key
}

// NewParser checks the options.
func NewParser(options Options) (*Parser, error) {
	builder, err := event.NewBuilder(options.rules())
	if err != nil {
		return nil, err
	}
	if options.Verbatim { // fancl wrote the input, in its own JSON
		options.TopicFormat = ""
		options.Fields = nil
		options.NewDecoder = nil
	}
	objects, err := object.NewReader(builder, options.Fields)
	if err != nil {
		return nil, err
	}
	p := &Parser{
		options: options,
		builder: builder,
		objects: objects,
		shapes:  shape.NewCache(builder, objects),
		lines:   delimited.NewLineParser(builder),
	}
	if options.NewDecoder != nil {
		p.decoder = options.NewDecoder()
	}
	return p, nil
}

// Weights returns what Options.EventTypes says that each type counts for, for [store.Options]. It is nil unless events add up.
func (p *Parser) Weights() map[string]store.Weight { return p.builder.Weights() }

// Parse adds a message's events to b: JSON, or a line user,item,rating[,timestamp].
// An event with no timestamp gets fallback, in Unix nanoseconds. Most messages give one
// event. One that lists items gives one for each, and a header or an ignored type none.
func (p *Parser) Parse(b *Batch, message []byte, fallback int64) *Fault {
	if len(message) > MaxEventBytes {
		return stream.FaultTooLong
	}
	if p.shapes.AddKnown(b.inner(), message, fallback) {
		return nil
	}
	if fault := stream.BinaryFault(message); fault != nil {
		return fault
	}
	message = bytes.TrimSpace(bytes.TrimPrefix(message, stream.ByteOrderMark))
	if len(message) == 0 {
		return reject.Faultf("the message is empty: send one event to a message")
	}
	if scan.StartsJSON(message) {
		if fault := p.checkFormat(formatJSON); fault != nil {
			return fault
		}
		return p.shapes.ReadJSON(b.inner(), message, fallback)
	}
	if fault := p.checkFormat(formatCSV); fault != nil {
		return fault
	}
	return p.lines.Parse(b.inner(), message, fallback)
}

func (p *Parser) checkFormat(format string) *Fault {
	if pinned := p.options.TopicFormat; pinned != "" && pinned != format {
		return reject.Faultf("the message is not in the format %s, which topic_format demands", pinned)
	}
	return nil
}

// ListRating is the quickest way to read a message, and takes only the usual one: a rating or a
// click in flat JSON, written like one that p has parsed. It reports whether it added that to
// the list. If not, the list is as it was, and [Parser.ParseMessage] must read the message.
func (p *Parser) ListRating(list *store.EventList, m *Message) bool {
	if len(m.Value) > MaxEventBytes || p.options.Survey != nil { // a survey would count the message twice if it is not listed
		return false
	}
	r := p.shapes.Match(m.Value)
	if r == nil {
		return false
	}
	var e store.Event
	if built, _ := p.builder.Build(&e, r, p.fallbackTime(m)); !built || e.Op != store.OpRate {
		return false
	}
	if e.Details != nil {
		list.Add([]store.Event{e})
	} else {
		list.AddRating(e.User, e.Item, e.Rating, e.Time)
	}
	return true
}

// ParseMessage adds the events of a message to b, which may be none or several.
// A [*Fault] means that the message can never be read. Any other error means
// that it cannot be read now, as when the schema registry is down: try again.
func (p *Parser) ParseMessage(ctx context.Context, b *Batch, m *Message) error {
	if m.Value == nil {
		return p.parseTombstone(ctx, b, m)
	}
	first := len(b.Events)
	err := p.parseKeyed(ctx, b, m)
	if p.options.Items && p.options.DeleteTombstones && !p.options.Verbatim {
		// A tombstone has only its record's time. A row that follows it must outrank it, whatever time the row shows.
		for i := first; i < len(b.Events); i++ {
			b.Events[i].Time = max(b.Events[i].Time, m.Time)
		}
	}
	return err
}

// parseKeyed reads a message's value, and its key too if the value lacks an id.
func (p *Parser) parseKeyed(ctx context.Context, b *Batch, m *Message) error {
	err := p.parseValue(ctx, b, m)
	if err == nil || len(m.Key) == 0 {
		return err
	}
	if fault, _ := errors.AsType[*Fault](err); !reject.IsMissingID(fault) {
		return err
	}
	// The ids may be in the key alone, as in ksqlDB's tables and in some feeds' deletions.
	if keyErr := p.useKey(ctx, m.Key); keyErr != nil {
		if _, ok := errors.AsType[*Fault](keyErr); ok {
			return err
		}
		return keyErr
	}
	defer p.objects.UseKey(document.Value{})
	return p.parseValue(ctx, b, m)
}

// fallbackTime returns the time for a message's events that have none.
func (p *Parser) fallbackTime(m *Message) int64 {
	if p.builder.Rules.Sums() && m.Time != NoTime {
		// Events that add up are told apart by their times, and a record's time has only milliseconds.
		return m.Time + m.Offset%1e6
	}
	return m.Time
}

func (p *Parser) parseValue(ctx context.Context, b *Batch, m *Message) error {
	if !p.isFramed(m.Value) {
		return asError(p.Parse(b, m.Value, p.fallbackTime(m)))
	}
	if fault := p.checkFormat(formatRegistry); fault != nil {
		return fault
	}
	if err := decode(ctx, p.decoder.Decode, &p.value, m.Value); err != nil {
		return err
	}
	return asError(p.shapes.ReadRecord(b.inner(), &p.value, p.fallbackTime(m)))
}

// parseTombstone deletes what a key names, if the options say so.
func (p *Parser) parseTombstone(ctx context.Context, b *Batch, m *Message) error {
	if !p.options.DeleteTombstones {
		p.options.Survey.Skip()
		return nil
	}
	if err := p.useKey(ctx, m.Key); err != nil {
		return err
	}
	defer p.objects.UseKey(document.Value{})
	return asError(p.objects.ReadTombstone(b.inner(), p.fallbackTime(m)))
}

// useKey decodes a message's key, and has it stand in for missing ids.
func (p *Parser) useKey(ctx context.Context, key []byte) (err error) {
	if p.isFramed(key) {
		err = decode(ctx, p.decoder.DecodeKey, &p.key, key)
	} else {
		err = asError(feed.ParseKey(&p.key, key, p.options.Items))
	}
	if err == nil {
		p.objects.UseKey(feed.KeyColumns(&p.key, &p.keyID))
	}
	return err
}

// isFramed reports whether there is a schema registry, and a message starts with a zero and the id of a schema.
func (p *Parser) isFramed(message []byte) bool {
	return p.decoder != nil && len(message) >= 5 && message[0] == 0
}

// decode fills d by a method of the decoder, and makes a Fault of an error that no retry would mend.
func decode(ctx context.Context, by func(context.Context, *document.Document, []byte) error, d *document.Document, framed []byte) error {
	d.Reset()
	err := by(ctx, d, framed)
	if err == nil || errors.Is(err, document.ErrUnavailable) || ctx.Err() != nil {
		return err
	}
	return &Fault{Reason: err.Error()}
}

// asError keeps a nil *Fault from becoming an error that is not nil.
func asError(fault *Fault) error {
	if fault == nil {
		return nil
	}
	return fault
}
