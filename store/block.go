package store

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
)

// The kinds of record in a block. docs/storage.md has the layout.
const (
	// A first byte below kindRating is a rating whose value is half that byte.
	kindRating = 240 + iota
	kindUser
	kindItem
	kindForget
	kindTitle
	kindCategories
	kindHidden
)

// blockBytes keeps small what bbolt rewrites along with each new block.
const blockBytes = 32 << 10

// none is the number of no user, or in a deletion of every item.
const none = -1

// record is a decoded record. Its text points into the block.
type record struct {
	kind       byte
	user, item int32
	value      float32
	time       int64
	text       []byte // an id, a title, encoded categories or a user's digest
}

// blockWriter packs records into blocks that can each be read alone.
type blockWriter struct {
	full    [][]byte
	current []byte
	time    int64 // of the block's last record
	records int64
}

func (w *blockWriter) begin(kind byte) []byte {
	if len(w.current) >= blockBytes {
		w.cut()
	}
	if w.current == nil && len(w.full) > 0 {
		w.current = make([]byte, 0, blockBytes+64)
	}
	w.records++
	return append(w.current, kind)
}

func (w *blockWriter) cut() {
	if len(w.current) > 0 {
		w.full, w.current, w.time = append(w.full, w.current), nil, 0
	}
}

// take returns the blocks so far, the unfinished one too.
func (w *blockWriter) take() [][]byte {
	w.cut()
	blocks := w.full
	w.full = nil
	return blocks
}

func (w *blockWriter) end(b []byte, user, item int32, time int64) {
	b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(user+1)), uint64(item+1))
	w.current, w.time = binary.AppendVarint(b, time-w.time), time
}

func (w *blockWriter) rating(user, item int32, value float32, time int64) {
	if halves := byte(2 * min(max(value, 0), 127)); halves < kindRating && float32(halves) == 2*value {
		w.end(w.begin(halves), user, item, time)
		return
	}
	w.end(binary.LittleEndian.AppendUint32(w.begin(kindRating), math.Float32bits(value)), user, item, time)
}

// other writes any record but a rating.
func (w *blockWriter) other(kind byte, user, item int32, time int64, text []byte) {
	b := append(binary.AppendUvarint(w.begin(kind), uint64(len(text))), text...)
	if kind == kindUser || kind == kindItem {
		time = w.time
	}
	w.end(b, user, item, time)
}

var errBadRecord = errors.New("a record is malformed")

// blockReader undoes a blockWriter.
type blockReader struct {
	rest []byte
	time int64
	bad  bool
}

func (r *blockReader) uvarint() uint64 {
	if len(r.rest) >= 4 { // up to four bytes need no loop, whose end the CPU would often guess wrong
		word := binary.LittleEndian.Uint32(r.rest)
		if ends := ^word & 0x80808080; ends != 0 {
			word &= ends ^ (ends - 1)
			r.rest = r.rest[bits.TrailingZeros32(ends)/8+1:]
			return uint64(word&0x7f | word>>1&(0x7f<<7) | word>>2&(0x7f<<14) | word>>3&(0x7f<<21))
		}
	}
	value, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.bad = true
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

func (r *blockReader) bytes(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.bad = true
		return make([]byte, 4)
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

// read fills records, and returns those that it filled.
func (r *blockReader) read(records []record) ([]record, error) {
	for i := range records {
		if len(r.rest) == 0 {
			return records[:i], nil
		}
		rec := &records[i]
		switch rec.kind, r.rest = r.rest[0], r.rest[1:]; {
		case rec.kind < kindRating:
			rec.kind, rec.value = kindRating, float32(rec.kind)/2
		case rec.kind == kindRating:
			rec.value = math.Float32frombits(binary.LittleEndian.Uint32(r.bytes(4)))
		default:
			rec.value, rec.text = 0, r.bytes(r.uvarint())
		}
		user, item, step := r.uvarint(), r.uvarint(), r.uvarint()
		if r.bad || user|item > math.MaxInt32 || rec.value-rec.value != 0 {
			return nil, errBadRecord
		}
		r.time += int64(step>>1) ^ -int64(step&1)
		rec.user, rec.item, rec.time = int32(user)-1, int32(item)-1, r.time
	}
	return records, nil
}

func encodeTexts(texts []string) (encoded []byte) {
	for _, text := range texts {
		encoded = append(binary.AppendUvarint(encoded, uint64(len(text))), text...)
	}
	return encoded
}

func decodeTexts(encoded []byte) (texts []string) {
	for r := (blockReader{rest: encoded}); len(r.rest) > 0; {
		text := r.bytes(r.uvarint())
		if r.bad {
			break
		}
		texts = append(texts, string(text))
	}
	return texts
}
