package neighbors

import (
	"encoding/binary"
	"math"

	"fancl/model/internal/codec"
)

// A stored neighbour is four bytes of its item, and the high two of its score.
const (
	neighborSize = 6
	droppedBits  = 16
)

// rounded returns the nearest score that can be stored.
func rounded(score float32) float32 {
	const half = 1 << (droppedBits - 1)
	return math.Float32frombits((math.Float32bits(score) + half) >> droppedBits << droppedBits)
}

// Encode writes both tables.
func (t Tables) Encode(w *codec.Writer) {
	t.Together.encode(w)
	t.Follows.encode(w)
}

// Decode reads what Encode wrote, for a catalog of so many items.
func Decode(r *codec.Reader, items int) Tables {
	t := Tables{Together: decodeTable(r, items), Follows: decodeTable(r, items)}
	for _, rows := range []int{len(t.Together.ends), len(t.Follows.ends)} {
		r.Require(rows == 0 || rows == items)
	}
	return t
}

// EncodedSize returns at least what Encode writes.
func (t Tables) EncodedSize() int { return t.Together.encodedSize() + t.Follows.encodedSize() }

func (t Table) encodedSize() int {
	return binary.MaxVarintLen64 + len(t.ends) + neighborSize*len(t.neighbors)
}

func (t Table) encode(w *codec.Writer) {
	w.Count(len(t.ends))
	for item := range t.ends {
		w.Int(len(t.Row(int32(item))))
	}
	packed := w.Bytes(neighborSize * len(t.neighbors))
	for _, neighbor := range t.neighbors {
		binary.LittleEndian.PutUint16(packed[4:], uint16(math.Float32bits(neighbor.Score)>>droppedBits))
		binary.LittleEndian.PutUint32(packed, uint32(neighbor.Item))
		packed = packed[neighborSize:]
	}
}

// decodeTable reads rows whose neighbours are below items.
func decodeTable(r *codec.Reader, items int) Table {
	t := Table{ends: make([]int, r.Count())}
	size := 0
	for item := range t.ends {
		length := r.Int()
		r.Require(length <= Kept)
		size += length
		t.ends[item] = size
	}
	packed := r.Bytes(neighborSize * size)
	if r.Failed() {
		return Table{}
	}
	t.neighbors = make([]Neighbor, size)
	for i := range t.neighbors {
		bytes := packed[neighborSize*i:][:neighborSize]
		item := binary.LittleEndian.Uint32(bytes)
		score := math.Float32frombits(uint32(binary.LittleEndian.Uint16(bytes[4:])) << droppedBits)
		if uint(item) >= uint(items) || !(score > 0 && score <= math.MaxFloat32) {
			r.Require(false)
			return Table{}
		}
		t.neighbors[i] = Neighbor{Item: int32(item), Score: score}
	}
	return t
}
