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

// userEvent is a rating as a block has it.
type userEvent struct {
	user  int32
	event pairEvent
}

// readUsual is the fast path for ratings in halves whose varints are short, and whose numbers
// are below the given ones. It fills ratings up to any other record, and returns those that it filled.
func (r *blockReader) readUsual(ratings []userEvent, users, items int32) []userEvent {
	rest, time, at, filled := r.rest, r.time, 0, 0
	for ; filled < len(ratings) && at+usualRatingBytes <= len(rest) && rest[at] < kindRating; filled++ {
		fields := (*[usualRatingBytes]byte)(rest[at : at+usualRatingBytes])
		user, userBytes := shortUvarint(binary.LittleEndian.Uint64(fields[1:]))
		item, itemBytes := shortUvarint(binary.LittleEndian.Uint64(fields[1+userBytes&7:]))
		zigzag, timeBytes := shortUvarint(binary.LittleEndian.Uint64(fields[1+userBytes&7+itemBytes&7:]))
		if user-1 >= uint64(users) || item-1 >= uint64(items) || userBytes|itemBytes|timeBytes >= 8 {
			break
		}
		time += int64(zigzag>>1) ^ -int64(zigzag&1)
		ratings[filled] = userEvent{
			user:  int32(user - 1),
			event: pairEvent{Item: int32(item - 1), Value: float32(fields[0]) / 2, Time: time},
		}
		at += 1 + userBytes + itemBytes + timeBytes
	}
	r.rest, r.time = rest[at:], time
	return ratings[:filled]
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
