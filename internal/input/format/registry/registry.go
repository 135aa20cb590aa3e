// Package registry reads messages in Confluent's framing: a zero byte, the id of a schema in
// four bytes, and a record in Avro, Protobuf or JSON. It decodes each by the schema
// that wrote it, so a topic's schema may change at any message.
//
// It only reads from the registry, over HTTP, and touches neither Kafka nor the disk.
package registry

import (
	"context"
	"encoding/binary"
	"fmt"

	"fancl/internal/input/document"
	"fancl/internal/input/format/protobuf"
)

const headerBytes = 5

// unavailable marks an error as one to retry, without changing its text.
type unavailable struct{ error }

func (unavailable) Is(target error) bool { return target == document.ErrUnavailable }

// decoder is for one goroutine.
type decoder struct {
	registry *Registry
	schemas  map[uint32]*schema // those that it has used, which it finds with no lock
	lastID   uint32
	last     *schema
	protobuf protobuf.Decoder
}

// NewDecoder returns a decoder that shares the registry's schemas.
func (r *Registry) NewDecoder() document.Decoder {
	return &decoder{registry: r, schemas: map[uint32]*schema{}}
}

// Decode takes a key or a value that has the framing's header.
func (d *decoder) Decode(ctx context.Context, out *document.Document, message []byte) error {
	id := binary.BigEndian.Uint32(message[1:headerBytes])
	if d.last == nil || id != d.lastID {
		if err := d.use(ctx, id); err != nil {
			return err
		}
	}
	record := message[headerBytes:]
	var err error
	switch {
	case d.last.avro != nil:
		err = d.last.avro.Decode(out, record)
	case d.last.protobuf != nil:
		err = d.protobuf.Decode(out, d.last.protobuf, record)
	default:
		err = out.AddJSON(record)
	}
	if err != nil {
		return fmt.Errorf("schema %d: %w", id, err)
	}
	return nil
}

// use makes the schema of an id the last one.
func (d *decoder) use(ctx context.Context, id uint32) error {
	s, known := d.schemas[id]
	if !known {
		var err error
		s, err = d.registry.schema(ctx, id)
		if err != nil {
			return unavailable{err}
		}
		if s.err != nil {
			return s.err
		}
		d.schemas[id] = s
	}
	d.lastID = id
	d.last = s
	return nil
}
