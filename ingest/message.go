package ingest

import (
	"context"
	"errors"

	"fancl/internal/document"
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
	if m.Value == nil {
		return nil
	}
	var fault *Fault
	if p.decoder != nil && isFramed(m.Value) {
		p.document.Reset()
		err := p.decoder.Decode(ctx, &p.document, m.Value)
		if errors.Is(err, document.ErrUnavailable) || err != nil && ctx.Err() != nil {
			return err
		}
		if err != nil {
			return &Fault{Reason: err.Error()}
		}
		fault = p.parseDocument(b, m.Time)
	} else {
		fault = p.Parse(b, m.Value, m.Time)
	}
	if fault != nil {
		return fault
	}
	return nil
}

// isFramed reports whether a message starts with a zero and the id of a schema.
func isFramed(message []byte) bool { return len(message) >= 5 && message[0] == 0 }
