// Package registry reads messages whose schemas are in a registry with Confluent's API: Avro, Protobuf
// or JSON. It decodes each by the schema that wrote it, so a topic's schema may change at any message.
//
// It only reads from the registry, over HTTP, and touches neither Kafka nor the disk.
package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"fancl/internal/input/document"
	"fancl/internal/input/format/framing"
	"fancl/internal/input/format/logical"
	"fancl/internal/input/format/protobuf"
)

// unavailable marks an error as one to retry, without changing its text.
type unavailable struct{ error }

func (unavailable) Is(target error) bool { return target == document.ErrUnavailable }

// decoder is for one goroutine.
type decoder struct {
	keys, values subject
	protobuf     protobuf.Decoder
}

// subject holds the schemas that a decoder has used for keys, or for values. It finds them with no lock.
type subject struct {
	registry *Registry
	name     string
	schemas  map[framing.ID]*schema
	lastID   framing.ID
	last     *schema
}

// NewDecoder returns a decoder that shares the registry's schemas.
func (r *Registry) NewDecoder() document.Decoder {
	return &decoder{keys: r.newSubject("-key"), values: r.newSubject("-value")}
}

// newSubject names a subject after the topic, as serializers do by default.
func (r *Registry) newSubject(suffix string) subject {
	s := subject{registry: r, schemas: map[framing.ID]*schema{}}
	if r.topic != "" {
		s.name = r.topic + suffix
	}
	return s
}

// Decode implements document.Decoder.
func (d *decoder) Decode(ctx context.Context, out *document.Document, value []byte) error {
	return d.decode(ctx, out, &d.values, value)
}

// DecodeKey implements document.Decoder.
func (d *decoder) DecodeKey(ctx context.Context, out *document.Document, key []byte) error {
	return d.decode(ctx, out, &d.keys, key)
}

func (d *decoder) decode(ctx context.Context, out *document.Document, within *subject, message []byte) error {
	id, record, err := framing.Split(message)
	if err != nil {
		return err
	}
	s, err := within.find(ctx, id)
	if errors.Is(err, errNoSchema) {
		return cmp.Or(framing.Foreign(message), err) // Apicurio's id of 8 bytes reads as the id 0
	}
	if err != nil {
		return unavailable{err}
	}
	switch {
	case s.avro != nil:
		err = s.avro.Decode(out, record)
	case s.protobuf != nil:
		err = d.protobuf.Decode(out, s.protobuf, record)
	default:
		err = logical.AddJSON(out, record)
	}
	if err != nil {
		return fmt.Errorf("schema %v: %w", id, err)
	}
	return nil
}

func (s *subject) find(ctx context.Context, id framing.ID) (*schema, error) {
	if s.last != nil && id == s.lastID {
		return s.last, nil
	}
	if s.schemas[id] == nil {
		found, err := s.registry.schema(ctx, key{subject: s.name, id: id})
		if err != nil {
			return nil, err
		}
		s.schemas[id] = found
	}
	s.lastID = id
	s.last = s.schemas[id]
	return s.last, nil
}
