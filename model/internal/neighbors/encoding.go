package neighbors

import "fancl/model/internal/codec"

// Encode writes both tables.
func (t Tables) Encode(w *codec.Writer) {
	t.Together.encode(w)
	t.Follows.encode(w)
}

// Decode reads what Encode wrote, for a catalog of so many items.
func Decode(r *codec.Reader, items int) Tables {
	return Tables{Together: decodeTable(r, items), Follows: decodeTable(r, items)}
}

func (t Table) encode(w *codec.Writer) {
	w.Count(len(t))
	for _, row := range t {
		w.Count(len(row))
		for _, neighbor := range row {
			w.Int(int(neighbor.Item))
			w.Float32(neighbor.Score)
		}
	}
}

func decodeTable(r *codec.Reader, items int) Table {
	t := make(Table, r.Count())
	r.Require(len(t) == 0 || len(t) == items)
	for item := range t {
		t[item] = make([]Neighbor, r.Count())
		for i := range t[item] {
			other, score := r.Int(), r.Float32()
			r.Require(other < items && score > 0)
			t[item][i] = Neighbor{Item: int32(other), Score: score}
		}
	}
	return t
}

// EncodedSize estimates what Encode writes.
func (t Tables) EncodedSize() int {
	const perNeighbor = 7
	size := 0
	for _, table := range []Table{t.Together, t.Follows} {
		for _, row := range table {
			size += 1 + perNeighbor*len(row)
		}
	}
	return size
}
