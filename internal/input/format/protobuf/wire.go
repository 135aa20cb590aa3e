package protobuf

import (
	"iter"

	"google.golang.org/protobuf/encoding/protowire"
)

// value is what a message holds for one field.
type value struct {
	present bool
	merged  bool   // bytes is a copy, to which more may be appended
	number  uint64 // a varint, or the bits of a fixed-size number
	bytes   []byte // of text or a message; for a repeated field, its message from the first occurrence on
}

// read sets v from the start of data, and returns how many bytes it took, or less than 0.
func (v *value) read(number protowire.Number, wire protowire.Type, data []byte) (size int) {
	switch wire {
	case protowire.VarintType:
		v.number, size = protowire.ConsumeVarint(data)
	case protowire.Fixed32Type:
		var bits uint32
		bits, size = protowire.ConsumeFixed32(data)
		v.number = uint64(bits)
	case protowire.Fixed64Type:
		v.number, size = protowire.ConsumeFixed64(data)
	case protowire.BytesType:
		v.bytes, size = protowire.ConsumeBytes(data)
	case protowire.StartGroupType:
		v.bytes, size = protowire.ConsumeGroup(number, data)
	default:
		return -1
	}
	v.present = true
	return size
}

// merge adds a later occurrence of a message field. Joined bytes decode as the merged message.
func (v *value) merge(later []byte) {
	if !v.merged {
		v.bytes = append([]byte(nil), v.bytes...)
		v.merged = true
	}
	v.bytes = append(v.bytes, later...)
}

// place returns where a field is in m.fields.
func (m *message) place(number protowire.Number) (place int, known bool) {
	place = int(number) - 1
	if place < len(m.fields) && m.fields[place].number == number { // most are numbered in order
		return place, true
	}
	place, known = m.byNumber[number]
	return place, known
}

// collect fills in the value of each field. Fields come in any order, and the last occurrence wins.
func (m *message) collect(values []value, data []byte) error {
	for len(data) > 0 {
		number, wire, tagSize := protowire.ConsumeTag(data)
		if tagSize < 0 {
			return errMalformed
		}
		var next value
		size := next.read(number, wire, data[tagSize:])
		if size < 0 {
			return errMalformed
		}
		if place, known := m.place(number); known {
			f := &m.fields[place]
			v := &values[place]
			switch {
			case wire != f.wire && !f.isPacked(wire):
				return errMismatch // to skip it, as Protobuf does, would make a rating 0
			case f.repeated && !v.present:
				*v = value{present: true, bytes: data}
			case f.repeated:
			case f.message != nil && v.present:
				v.merge(next.bytes)
			default:
				*v = next
			}
			for _, peer := range f.oneofPeers {
				values[peer] = value{}
			}
		}
		data = data[tagSize+size:]
	}
	return nil
}

// isPacked reports whether an occurrence of that wire type holds a run of the field's numbers.
func (f *field) isPacked(wire protowire.Type) bool {
	return f.repeated && wire == protowire.BytesType && f.wire != protowire.BytesType && f.message == nil
}

// elements yields the values of a repeated field. collect has checked the message's framing.
func (f *field) elements(data []byte) iter.Seq2[value, error] {
	return func(yield func(value, error) bool) {
		for len(data) > 0 {
			number, wire, tagSize := protowire.ConsumeTag(data)
			var v value
			data = data[tagSize+v.read(number, wire, data[tagSize:]):]
			switch {
			case number != f.number:
			case f.isPacked(wire):
				if !f.unpack(v.bytes, yield) {
					return
				}
			case !yield(v, nil):
				return
			}
		}
	}
}

// unpack yields a run of numbers, and reports whether to go on.
func (f *field) unpack(run []byte, yield func(value, error) bool) bool {
	for len(run) > 0 {
		var v value
		size := v.read(f.number, f.wire, run)
		if size < 0 {
			yield(v, errMalformed)
			return false
		}
		if !yield(v, nil) {
			return false
		}
		run = run[size:]
	}
	return true
}
