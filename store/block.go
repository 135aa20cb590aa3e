package store

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
)

// The kinds of record in a block. docs/storage.md has the layout. A first byte
// below kindRating is a rating too, whose value is that byte divided by two.
const (
	kindRating = 240 + iota
	kindUser
	kindItem
	kindDelete
	kindTitle
	kindCategories
	kindHidden
	kindDeleteAhead
	kindDeleteExact
	kindAttributes
	kindExpires
	kindDeleteItem
	kindMerge
	kindMergeAhead
	kindMergeDone
	kindForget
)

// blockBytes keeps small what bbolt rewrites along with each new block.
const blockBytes = 32 << 10

// none is the number of no user or item.
const none = -1

var errBadRecord = errors.New("a record is malformed")

// record is the unit of the file: a rating, a deletion, a merge, an id's number, or a field of a description.
type record struct {
	kind       byte
	user, item int32
	value      float32 // of a rating
	time       int64
	text       []byte // of any other kind; after decoding it points into the block
}

func (r *record) event() pairEvent { return pairEvent{Item: r.item, Value: r.value, Time: r.time} }

// blockWriter packs records into blocks that can each be read alone.
type blockWriter struct {
	full    [][]byte
	current []byte
	time    int64 // of the current block's last record
	records int64 // since the last take
}

func (w *blockWriter) rating(user, item int32, value float32, time int64) {
	if halves, exact := halvesOf(value); exact && halves < kindRating {
		w.finish(w.begin(halves), user, item, time)
		return
	}
	block := binary.LittleEndian.AppendUint32(w.begin(kindRating), math.Float32bits(value))
	w.finish(block, user, item, time)
}

// write adds a record of any kind.
func (w *blockWriter) write(rec record) {
	if rec.kind == kindRating {
		w.rating(rec.user, rec.item, rec.value, rec.time)
		return
	}
	block := binary.AppendUvarint(w.begin(rec.kind), uint64(len(rec.text)))
	block = append(block, rec.text...)
	if rec.kind == kindUser || rec.kind == kindItem {
		rec.time = w.time // these have no time, and this one takes the least room
	}
	w.finish(block, rec.user, rec.item, rec.time)
}

func (w *blockWriter) defineUser(user int32, id []byte) {
	w.write(record{kind: kindUser, user: user, item: none, text: id})
}

func (w *blockWriter) defineItem(item int32, id []byte) {
	w.write(record{kind: kindItem, user: none, item: item, text: id})
}

// begin returns the current block with a record's first byte, for finish to take back.
func (w *blockWriter) begin(kind byte) []byte {
	if len(w.current) >= blockBytes {
		w.endBlock()
	}
	if w.current == nil && len(w.full) > 0 { // a large write is likely to fill this one too
		w.current = make([]byte, 0, blockBytes+64)
	}
	w.records++
	return append(w.current, kind)
}

func (w *blockWriter) finish(block []byte, user, item int32, time int64) {
	block = binary.AppendUvarint(block, uint64(user+1))
	block = binary.AppendUvarint(block, uint64(item+1))
	w.current = binary.AppendVarint(block, time-w.time)
	w.time = time
}

func (w *blockWriter) endBlock() {
	if len(w.current) > 0 {
		w.full = append(w.full, w.current)
		w.current = nil
		w.time = 0
	}
}

// take returns the blocks so far, the unfinished one too, and starts afresh.
func (w *blockWriter) take() (blocks [][]byte, records int64) {
	w.endBlock()
	blocks, records = w.full, w.records
	*w = blockWriter{}
	return blocks, records
}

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
	const longest = 1 + 3*8
	rest, time, at := r.rest, r.time, 0
	for ; filled < len(records) && at+longest <= len(rest) && rest[at] < kindRating; filled++ {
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

// shortUvarint reads the varint at the start of a word with no loop, whose end the CPU
// would often guess wrong. A length of 8 means that the varint may be longer.
func shortUvarint(word uint64) (value uint64, length int) {
	ends := ^word&0x8080808080808080 | 1<<63 // a bit for each byte that would end the number
	word &= ends ^ (ends - 1)                // drops what follows the first end
	word = word&0x007f007f007f007f | word&0x7f007f007f007f00>>1
	word = word&0x00003fff00003fff | word&0x3fff00003fff0000>>2
	return word&0x0fffffff | word>>32<<28, bits.TrailingZeros64(ends)/8 + 1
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

func encodeTexts(texts []string) (encoded []byte) {
	for _, text := range texts {
		encoded = binary.AppendUvarint(encoded, uint64(len(text)))
		encoded = append(encoded, text...)
	}
	return encoded
}

func decodeTexts(encoded []byte) (texts []string) {
	r := blockReader{rest: encoded}
	for len(r.rest) > 0 {
		text := r.bytes(r.uvarint())
		if r.bad {
			break
		}
		texts = append(texts, string(text))
	}
	return texts
}
