package protobuf

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"fancl/internal/input/document"
	"fancl/internal/input/format/logical"
)

var (
	errMalformed = errors.New("the Protobuf message is cut short or malformed")
	errMismatch  = errors.New("the Protobuf message does not fit its schema")
	errIndex     = errors.New("the Protobuf message names a type that its schema lacks")
)

// Decoder holds the memory that decoding reuses. Its zero value is ready, for one goroutine.
type Decoder struct {
	out   *document.Document
	stack []value // of each field of the messages that are being added
	depth int
	err   error
}

// Decode adds the fields of a message that starts, as Confluent frames it, with the indexes of its type.
func (d *Decoder) Decode(out *document.Document, schema *Schema, data []byte) error {
	m, data, err := schema.messageType(data)
	if err != nil {
		return err
	}
	d.out = out
	d.err = nil
	d.addFields(m, d.enter(m, data))
	d.leave(m)
	return d.err
}

// messageType reads a count and that many indexes, which lead from the file down through
// nested types. A count of 0 is short for the file's first type.
func (s *Schema) messageType(data []byte) (m *message, rest []byte, err error) {
	count, size := protowire.ConsumeVarint(data)
	if size < 0 || count%2 == 1 || len(s.messages) == 0 {
		return nil, nil, errIndex
	}
	data = data[size:]
	m = s.messages[0]
	choices := s.messages
	for range protowire.DecodeZigZag(count) {
		zigzag, size := protowire.ConsumeVarint(data)
		index := protowire.DecodeZigZag(zigzag)
		if size < 0 || index < 0 || index >= int64(len(choices)) {
			return nil, nil, errIndex
		}
		data = data[size:]
		m = choices[index]
		choices = m.nested
	}
	return m, data, nil
}

func (d *Decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// enter returns the value of each field of a message. They last until leave.
func (d *Decoder) enter(m *message, data []byte) []value {
	d.depth++
	start := len(d.stack)
	d.stack = slices.Grow(d.stack, len(m.fields))[:start+len(m.fields)]
	values := d.stack[start:]
	clear(values)
	d.fail(logical.CheckLimits(d.out, d.depth))
	if d.err == nil {
		d.err = m.collect(values, data)
	}
	return values
}

func (d *Decoder) leave(m *message) {
	d.depth--
	d.stack = d.stack[:len(d.stack)-len(m.fields)]
}

func (d *Decoder) addMessage(name string, m *message, data []byte) {
	values := d.enter(m, data)
	if m.addKnown != nil {
		m.addKnown(d, name, m, values)
	} else {
		d.out.BeginObject(name)
		d.addFields(m, values)
		d.out.End()
	}
	d.leave(m)
}

// addFields adds the fields in the schema's order, so that a topic's messages look alike.
func (d *Decoder) addFields(m *message, values []value) {
	for i := range m.fields {
		f := &m.fields[i]
		v := &values[i]
		switch {
		case d.err != nil:
			return
		case !v.present && len(f.oneofPeers) > 0: // a null could hide the field of the oneof that is set
		case !v.present && f.nullable, f.emptyIsNull && len(v.bytes) == 0:
			d.out.AddNull(f.name)
		case f.repeated:
			d.addRepeated(f.name, f, v.bytes)
		default:
			d.addSingle(f.name, f, v)
			if !v.present && f.message == nil {
				d.out.MarkUnset()
			}
		}
	}
}

// addRepeated adds a list or a map, from each occurrence of the field in data.
func (d *Decoder) addRepeated(name string, f *field, data []byte) {
	if f.isMap {
		d.out.BeginObject(name)
	} else {
		d.out.BeginArray(name)
	}
	for v, err := range f.elements(data) {
		d.fail(err)
		d.fail(logical.CheckLimits(d.out, d.depth))
		if d.err != nil {
			break
		}
		if f.isMap {
			d.addEntry(f.message, v.bytes)
		} else {
			d.addSingle("", f, &v)
		}
	}
	d.out.End()
}

// addEntry adds a map's value, named by its key.
func (d *Decoder) addEntry(entry *message, data []byte) {
	values := d.enter(entry, data)
	if len(values) == 2 { // else the value's type is not defined
		d.addSingle(keyText(entry.fields[0].kind, &values[0]), &entry.fields[1], &values[1])
	}
	d.leave(entry)
}

func keyText(kind protoreflect.Kind, key *value) string {
	switch kind {
	case protoreflect.StringKind:
		return string(key.bytes)
	case protoreflect.BoolKind:
		return strconv.FormatBool(key.number != 0)
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		return strconv.FormatUint(key.number, 10)
	}
	return strconv.FormatInt(integer(kind, key.number), 10)
}

func (d *Decoder) addSingle(name string, f *field, v *value) {
	switch f.kind {
	case protoreflect.StringKind:
		d.out.AddText(name, v.bytes)
	case protoreflect.BytesKind:
		d.out.AddBytes(name, v.bytes)
	case protoreflect.MessageKind, protoreflect.GroupKind:
		d.addMessage(name, f.message, v.bytes)
	case protoreflect.BoolKind:
		d.out.AddBool(name, v.number != 0)
	case protoreflect.FloatKind:
		d.out.AddFloat(name, float64(math.Float32frombits(uint32(v.number))), 32)
	case protoreflect.DoubleKind:
		d.out.AddFloat(name, math.Float64frombits(v.number), 64)
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		d.out.AddUint(name, v.number)
	case protoreflect.EnumKind:
		if symbol, ok := f.symbols[int32(v.number)]; ok {
			d.out.AddString(name, symbol)
		} else {
			d.out.AddInt(name, integer(f.kind, v.number))
		}
	default:
		d.out.AddInt(name, integer(f.kind, v.number))
	}
}

// integer returns the number that the bits on the wire stand for.
func integer(kind protoreflect.Kind, bits uint64) int64 {
	switch kind {
	case protoreflect.Int64Kind, protoreflect.Sfixed64Kind:
		return int64(bits)
	case protoreflect.Uint32Kind, protoreflect.Fixed32Kind:
		return int64(uint32(bits))
	case protoreflect.Sint64Kind:
		return protowire.DecodeZigZag(bits)
	case protoreflect.Sint32Kind:
		return protowire.DecodeZigZag(bits & math.MaxUint32)
	}
	return int64(int32(bits))
}
