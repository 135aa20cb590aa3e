package store

import (
	"encoding/binary"
	"math"
)

// blockReader undoes a blockWriter.
type blockReader struct {
	rest []byte
	time int64 // of the last record
	bad  bool  // whether a field ran past the end
}

// read fills records, and returns those that it filled.
func (r *blockReader) read(records []record) ([]record, error) {
	filled := 0
	for filled < len(records) && len(r.rest) > 0 {
		filled += r.readUsual(records[filled:])
		if filled == len(records) || len(r.rest) == 0 {
			break
		}
		if err := r.readAny(&records[filled]); err != nil {
			return nil, err
		}
		filled++
	}
	return records[:filled], nil
}

// readUsual is the fast path for ratings in halves whose numbers are short. It returns how many it read.
func (r *blockReader) readUsual(records []record) (filled int) {
	rest, time, at := r.rest, r.time, 0
	for ; filled < len(records) && at+usualRatingBytes <= len(rest) && rest[at] < kindRating; filled++ {
		user, userBytes := shortUvarint(binary.LittleEndian.Uint64(rest[at+1:]))
		itemAt := at + 1 + userBytes
		item, itemBytes := shortUvarint(binary.LittleEndian.Uint64(rest[itemAt:]))
		timeAt := itemAt + itemBytes
		zigzag, timeBytes := shortUvarint(binary.LittleEndian.Uint64(rest[timeAt:]))
		if user|item > math.MaxInt32 || userBytes|itemBytes|timeBytes >= 8 {
			break
		}
		time += int64(zigzag>>1) ^ -int64(zigzag&1)
		rec := &records[filled]
		rec.kind = kindRating
		rec.value = float32(rest[at]) / 2
		rec.user = int32(user) - 1
		rec.item = int32(item) - 1
		rec.time = time
		at = timeAt + timeBytes
	}
	r.rest, r.time = rest[at:], time
	return filled
}

func (r *blockReader) readAny(rec *record) error {
	rec.kind = r.rest[0]
	r.rest = r.rest[1:]
	switch {
	case rec.kind < kindRating:
		rec.value = float32(rec.kind) / 2
		rec.kind = kindRating
	case rec.kind == kindRating:
		rec.value = r.float32()
	default:
		rec.text = r.bytes(r.uvarint())
	}
	user := r.uvarint()
	item := r.uvarint()
	zigzag := r.uvarint()
	if r.bad || max(user, item) > math.MaxInt32 {
		return errBadRecord
	}
	r.time += int64(zigzag>>1) ^ -int64(zigzag&1)
	rec.user = int32(user) - 1
	rec.item = int32(item) - 1
	rec.time = r.time
	return nil
}

func (r *blockReader) uvarint() uint64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.bad = true
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

func (r *blockReader) float32() float32 {
	encoded := r.bytes(4)
	if r.bad {
		return 0
	}
	value := math.Float32frombits(binary.LittleEndian.Uint32(encoded))
	r.bad = !finite(value)
	return value
}

func (r *blockReader) uint64() uint64 { return getUint(r.bytes(8)) }

func (r *blockReader) bytes(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.bad = true
		return nil
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}
