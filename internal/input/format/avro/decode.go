package avro

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"fancl/internal/input/document"
	"fancl/internal/input/format/logical"
)

var (
	errShort    = errors.New("the Avro record ends before its schema does")
	errMismatch = errors.New("the Avro record does not fit its schema")
)

// Decode adds the members of the one record that a message holds.
func (s *Schema) Decode(out *document.Document, message []byte) error {
	rest, err := s.decodeNext(out, message)
	if err == nil && len(rest) > 0 {
		return errMismatch
	}
	return err
}

// decodeNext adds the members of the record that starts data, and returns what follows it.
func (s *Schema) decodeNext(out *document.Document, data []byte) (rest []byte, err error) {
	d := decoder{out: out, data: data}
	d.addRoot(s.root)
	return d.data[d.at:], d.err
}

// decoder reads one record. After its first error, every read gives zero.
type decoder struct {
	out  *document.Document
	data []byte
	at   int
	err  error
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
	d.at = len(d.data)
}

// long reads a zigzag varint.
func (d *decoder) long() int64 {
	value, size := binary.Varint(d.data[d.at:])
	if size <= 0 {
		d.fail(errShort)
		return 0
	}
	d.at += size
	return value
}

// take returns the next size bytes, or nil.
func (d *decoder) take(size int64) []byte {
	if size < 0 || size > int64(len(d.data)-d.at) {
		d.fail(errShort)
		return nil
	}
	start := d.at
	d.at += int(size)
	return d.data[start:d.at]
}

func (d *decoder) bytes(n *node) []byte {
	if n.fixed {
		return d.take(int64(n.size))
	}
	return d.take(d.long())
}

// index reads which of count symbols or branches follows.
func (d *decoder) index(count int) (index int, ok bool) {
	value := d.long()
	if value < 0 || value >= int64(count) {
		d.fail(errMismatch)
	}
	return int(value), d.err == nil
}

// addRoot adds the members of a record or a map, or of JSON that is held as text. Any
// other value, as a message's key often is, becomes the member "id".
func (d *decoder) addRoot(n *node) {
	switch {
	case n.kind == kindRecord:
		d.addFields(n, 1)
	case n.kind == kindMap:
		d.addElements(n, 1)
	case n.kind == kindUnion:
		if branch, ok := d.index(len(n.children)); ok {
			d.addRoot(n.children[branch])
		}
	case n.kind == kindString && d.holdsJSON():
		if err := logical.AddJSON(d.out, d.bytes(n)); err != nil {
			d.fail(err)
		}
	default:
		d.add("id", n, 1)
	}
}

// holdsJSON reports whether the next value, a string, starts as a JSON object does.
func (d *decoder) holdsJSON() bool {
	ahead := *d
	return bytes.HasPrefix(ahead.take(ahead.long()), []byte("{"))
}

func (d *decoder) add(name string, n *node, depth int) {
	switch n.kind {
	case kindNull:
		d.out.AddNull(name)
	case kindBoolean:
		if value := d.take(1); value != nil {
			d.out.AddBool(name, value[0] != 0)
		}
	case kindInteger:
		d.out.AddInt(name, d.long())
	case kindFloat:
		if value := d.take(4); value != nil {
			d.out.AddFloat(name, float64(math.Float32frombits(binary.LittleEndian.Uint32(value))), 32)
		}
	case kindDouble:
		if value := d.take(8); value != nil {
			d.out.AddFloat(name, math.Float64frombits(binary.LittleEndian.Uint64(value)), 64)
		}
	case kindString:
		d.out.AddText(name, d.bytes(n))
	case kindBytes:
		d.out.AddBytes(name, d.bytes(n))
	case kindTime:
		n.timestamp.Add(d.out, name, d.long())
	case kindTimeOfDay:
		logical.AddTimeOfDay(d.out, name, d.long(), n.unit)
	case kindDecimal:
		d.out.AddDecimal(name, d.bytes(n), n.scale)
	case kindVariableDecimal:
		scale := int(d.long())
		d.out.AddDecimal(name, d.bytes(n.children[1]), scale)
	case kindUUID:
		logical.AddUUID(d.out, name, d.bytes(n))
	case kindEnum:
		if symbol, ok := d.index(len(n.symbols)); ok {
			d.out.AddText(name, n.symbols[symbol])
		}
	case kindUnion:
		if branch, ok := d.index(len(n.children)); ok {
			d.add(name, n.children[branch], depth)
		}
	case kindRecord:
		d.out.BeginObject(name)
		d.addFields(n, depth+1)
		d.out.End()
	case kindArray:
		d.out.BeginArray(name)
		d.addElements(n, depth+1)
		d.out.End()
	case kindMap:
		d.out.BeginObject(name)
		d.addElements(n, depth+1)
		d.out.End()
	}
}

// checkLimits reports whether decoding may go on: there has been no error, and the record is within the limits.
func (d *decoder) checkLimits(depth int) bool {
	if err := logical.CheckLimits(d.out, depth); err != nil {
		d.fail(err)
	}
	return d.err == nil
}

func (d *decoder) addFields(record *node, depth int) {
	if !d.checkLimits(depth) {
		return
	}
	for i, field := range record.children {
		d.add(record.names[i], field, depth)
	}
}

// addElements adds the contents of an array or a map, which come in counted blocks.
func (d *decoder) addElements(n *node, depth int) {
	for count := d.blockCount(); count > 0; count = d.blockCount() {
		for range count {
			if !d.checkLimits(depth) {
				return
			}
			name := ""
			if n.kind == kindMap {
				name = string(d.take(d.long()))
			}
			d.add(name, n.children[0], depth)
		}
	}
}

// blockCount reads how many elements follow. A negative count is followed by their size in bytes.
func (d *decoder) blockCount() uint64 {
	count := d.long()
	if count < 0 {
		d.long()
		return -uint64(count)
	}
	return uint64(count)
}
