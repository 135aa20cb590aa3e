package store

import (
	"encoding/binary"
	"errors"
	"math"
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
	w.ratings([]userEvent{{user: user, event: pairEvent{Item: item, Value: value, Time: time}}})
}

func (w *blockWriter) ratings(ratings []userEvent) {
	for len(ratings) > 0 {
		ratings = ratings[w.usualRatings(ratings):]
		if len(ratings) > 0 {
			w.anyRating(ratings[0].user, ratings[0].event)
			ratings = ratings[1:]
		}
	}
}

func (w *blockWriter) anyRating(user int32, event pairEvent) {
	var value [1 + floatBytes]byte
	length := putValue(value[:], event.Value)
	block := append(w.begin(value[0]), value[1:length]...)
	w.finish(block, user, event.Item, event.Time)
}

// usualRatings is the fast path for ratings whose times are within a year of the
// last. It takes them for as long as the block has room, and returns how many.
func (w *blockWriter) usualRatings(ratings []userEvent) (written int) {
	const room = usualRatingBytes + floatBytes + 8
	block, at, time := w.current[:cap(w.current)], len(w.current), w.time
	end := min(blockBytes, len(block)-room)
	for ; written < len(ratings) && at < end; written++ {
		rating := &ratings[written]
		step := rating.event.Time - time
		zigzag := uint64(step<<1 ^ step>>63)
		if zigzag >= shortVarintLimit {
			break
		}
		fields := (*[room]byte)(block[at : at+room])
		length := putValue(fields[:], rating.event.Value)
		length += putShortUvarint(fields[length:], uint64(uint32(rating.user+1)))
		length += putShortUvarint(fields[length:], uint64(uint32(rating.event.Item+1)))
		length += putShortUvarint(fields[length:], zigzag)
		at += length
		time = rating.event.Time
	}
	w.current = block[:at]
	w.time = time
	w.records += int64(written)
	return written
}

const floatBytes = 4

// putValue writes a rating's kind and payload, and returns their length.
func putValue(b []byte, value float32) int {
	if halves, exact := halvesOf(value); exact && halves < kindRating {
		b[0] = halves
		return 1
	}
	b[0] = kindRating
	binary.LittleEndian.PutUint32(b[1:], math.Float32bits(value))
	return 1 + floatBytes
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

func userRecord(user int32, id []byte) record {
	return record{kind: kindUser, user: user, item: none, text: id}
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
