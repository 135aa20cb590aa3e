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
	halves, exact := halvesOf(value)
	switch {
	case !exact || halves >= kindRating:
		block := binary.LittleEndian.AppendUint32(w.begin(kindRating), math.Float32bits(value))
		w.finish(block, user, item, time)
	case !w.usualRating(halves, user, item, time):
		w.finish(w.begin(halves), user, item, time)
	}
}

// usualRating is the fast path for a block that has room, and a time within a year of the last.
func (w *blockWriter) usualRating(halves byte, user, item int32, time int64) bool {
	at, step := len(w.current), time-w.time
	zigzag := uint64(step<<1 ^ step>>63)
	if at >= blockBytes || at+usualRatingBytes > cap(w.current) || zigzag >= shortVarintLimit {
		return false
	}
	block := w.current[:at+usualRatingBytes]
	block[at] = halves
	at++
	at += putShortUvarint(block[at:], uint64(user+1))
	at += putShortUvarint(block[at:], uint64(item+1))
	at += putShortUvarint(block[at:], zigzag)
	w.current = w.current[:at]
	w.time = time
	w.records++
	return true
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
