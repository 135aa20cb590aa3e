package record

import (
	"encoding/binary"
	"math"

	"fancl/store/internal/packed"
)

// BlockBytes is about the size of a full block. It is small because bbolt rewrites the last block along with each new one.
const BlockBytes = 32 << 10

const floatBytes = 4

// Writer packs records into blocks, each of which can be read without the others. The zero value is empty.
type Writer struct {
	full    [][]byte
	current []byte
	time    int64 // of the current block's last record
	records int64 // written since the last Take
}

// Write adds a record of any kind.
func (w *Writer) Write(rec Record) {
	if rec.Kind == KindRating {
		w.WriteRatings([]Rating{rec.Rating()})
		return
	}
	first := rec.Kind
	if first == KindDetailed {
		first = KindUser
	}
	if first == KindShown {
		first = KindItem
	}
	block := AppendText(w.begin(byte(first)), rec.Text)
	if rec.Kind == KindUser || rec.Kind == KindItem {
		rec.Time = w.time // a definition has no time, and repeating the last one takes the least room
	}
	w.finish(block, rec.User, rec.Item, rec.Time)
}

// WriteRatings adds ratings.
func (w *Writer) WriteRatings(ratings []Rating) {
	for len(ratings) > 0 {
		ratings = ratings[w.writeShortRatings(ratings):]
		if len(ratings) > 0 {
			w.writeAnyRating(ratings[0])
			ratings = ratings[1:]
		}
	}
}

func (w *Writer) writeAnyRating(rating Rating) {
	var value [1 + floatBytes]byte
	length := putValue(value[:], rating.Event.Value)
	block := append(w.begin(value[0]), value[1:length]...)
	w.finish(block, rating.User, rating.Event.Item, rating.Event.Time)
}

// writeShortRatings is the fast path for ratings that are each dated within a year of the one
// before. It writes them for as long as the block has room, and returns how many it wrote.
func (w *Writer) writeShortRatings(ratings []Rating) (written int) {
	const room = shortRatingBytes + floatBytes + 8
	block, at, time := w.current[:cap(w.current)], len(w.current), w.time
	end := min(BlockBytes, len(block)-room)
	for ; written < len(ratings) && at < end; written++ {
		rating := &ratings[written]
		step := rating.Event.Time - time
		zigzag := uint64(step<<1 ^ step>>63)
		if zigzag >= shortVarintLimit {
			break
		}
		fields := (*[room]byte)(block[at : at+room])
		length := putValue(fields[:], rating.Event.Value)
		length += putShortUvarint(fields[length:], uint64(uint32(rating.User+1)))
		length += putShortUvarint(fields[length:], uint64(uint32(rating.Event.Item+1)))
		length += putShortUvarint(fields[length:], zigzag)
		at += length
		time = rating.Event.Time
	}
	w.current = block[:at]
	w.time = time
	w.records += int64(written)
	return written
}

// putValue writes a rating's first byte and its payload, and returns their length.
func putValue(b []byte, value float32) int {
	halves, exact := packed.Halves(value)
	if exact && Kind(halves) < KindRating {
		b[0] = halves
		return 1
	}
	b[0] = byte(KindRating)
	binary.LittleEndian.PutUint32(b[1:], math.Float32bits(value))
	return 1 + floatBytes
}

// begin starts a record. It returns the current block with the record's first byte, which the caller passes on to finish.
func (w *Writer) begin(first byte) []byte {
	if len(w.current) >= BlockBytes {
		w.endBlock()
	}
	if w.current == nil && len(w.full) > 0 { // a write that has filled one block is likely to fill the next
		w.current = make([]byte, 0, BlockBytes+64)
	}
	w.records++
	return append(w.current, first)
}

func (w *Writer) finish(block []byte, user, item int32, time int64) {
	block = binary.AppendUvarint(block, uint64(user+1))
	block = binary.AppendUvarint(block, uint64(item+1))
	w.current = binary.AppendVarint(block, time-w.time)
	w.time = time
}

func (w *Writer) endBlock() {
	if len(w.current) > 0 {
		w.full = append(w.full, w.current)
		w.current = nil
		w.time = 0
	}
}

// Bytes returns about how much Take would return.
func (w *Writer) Bytes() int { return len(w.full)*BlockBytes + len(w.current) }

// Take returns the blocks so far, including the unfinished one, and empties the writer.
func (w *Writer) Take() (blocks [][]byte, records int64) {
	w.endBlock()
	blocks, records = w.full, w.records
	*w = Writer{}
	return blocks, records
}
