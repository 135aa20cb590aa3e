package record

import (
	"encoding/binary"
	"math"

	"fancl/internal/history"
	"fancl/store/internal/packed"
)

// Reader decodes the records of one block, or single fields in the same encodings.
type Reader struct {
	rest   []byte
	time   int64 // of the last record
	failed bool
}

// NewReader returns a reader that is at the start of a block.
func NewReader(block []byte) Reader { return Reader{rest: block} }

// More reports whether there are bytes left to read, and all has gone well so far.
func (r *Reader) More() bool { return len(r.rest) > 0 && !r.failed }

// Failed reports whether a field was malformed or ran past the end. Such a field is read as zero.
func (r *Reader) Failed() bool { return r.failed }

// ReadRatings is the fast path for ratings in halves, whose varints are short and whose numbers are below users
// and items. It fills the buffer until it meets any other record, and returns the part that it filled.
func (r *Reader) ReadRatings(buffer []Rating, users, items int32) []Rating {
	rest, time, at, filled := r.rest, r.time, 0, 0
	for ; filled < len(buffer) && at+shortRatingBytes <= len(rest) && Kind(rest[at]) < KindRating; filled++ {
		fields := (*[shortRatingBytes]byte)(rest[at : at+shortRatingBytes])
		user, userBytes := shortUvarint(binary.LittleEndian.Uint64(fields[1:]))
		item, itemBytes := shortUvarint(binary.LittleEndian.Uint64(fields[1+userBytes&7:]))
		zigzag, timeBytes := shortUvarint(binary.LittleEndian.Uint64(fields[1+userBytes&7+itemBytes&7:]))
		if user-1 >= uint64(users) || item-1 >= uint64(items) || userBytes|itemBytes|timeBytes >= 8 {
			break
		}
		time += int64(zigzag>>1) ^ -int64(zigzag&1)
		buffer[filled] = Rating{
			User:  int32(user - 1),
			Event: history.Event{Item: int32(item - 1), Value: float32(fields[0]) / 2, Time: time},
		}
		at += 1 + userBytes + itemBytes + timeBytes
	}
	r.rest, r.time = rest[at:], time
	return buffer[:filled]
}

// Read decodes the next record, of any kind. More must have returned true.
func (r *Reader) Read(rec *Record) error {
	rec.Kind = Kind(r.rest[0])
	r.rest = r.rest[1:]
	switch {
	case rec.Kind < KindRating:
		rec.Value = float32(rec.Kind) / 2
		rec.Kind = KindRating
	case rec.Kind == KindRating:
		rec.Value = math.Float32frombits(uint32(r.Fixed(floatBytes)))
		r.failed = r.failed || !IsFinite(rec.Value)
	default:
		rec.Text = r.Text()
	}
	user := r.Uvarint()
	item := r.Uvarint()
	zigzag := r.Uvarint()
	if r.failed || max(user, item) > math.MaxInt32 {
		return ErrMalformed
	}
	r.time += int64(zigzag>>1) ^ -int64(zigzag&1)
	rec.User = int32(user) - 1
	rec.Item = int32(item) - 1
	rec.Time = r.time
	if rec.Kind == KindUser && item > 0 {
		rec.Kind = KindDetailed
	}
	if rec.Kind == KindItem && item == 0 {
		rec.Kind = KindShown
	}
	return nil
}

// Uvarint reads an unsigned varint.
func (r *Reader) Uvarint() uint64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.failed = true
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

// Fixed reads a little-endian number of up to 8 bytes.
func (r *Reader) Fixed(bytes uint64) uint64 { return packed.Uint(r.take(bytes)) }

// Text reads what [AppendText] wrote. The result points into the block.
func (r *Reader) Text() []byte { return r.take(r.Uvarint()) }

func (r *Reader) take(bytes uint64) []byte {
	if bytes > uint64(len(r.rest)) {
		r.failed = true
		return nil
	}
	taken := r.rest[:bytes]
	r.rest = r.rest[bytes:]
	return taken
}
