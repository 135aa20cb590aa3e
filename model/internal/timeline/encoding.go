package timeline

import "fancl/model/internal/codec"

// Encode writes k.
func (k Key) Encode(w *codec.Writer) {
	w.Uint64(uint64(k.Time))
	w.Uint64(k.Hash)
}

// DecodeKey reads what Key.Encode wrote.
func DecodeKey(r *codec.Reader) Key { return Key{Time: int64(r.Uint64()), Hash: r.Uint64()} }

// Encode writes the bulk loads.
func (loads BulkLoads) Encode(w *codec.Writer) {
	w.Count(len(loads))
	for _, load := range loads {
		w.Uint64(uint64(load.First))
		w.Uint64(uint64(load.Last))
	}
}

// DecodeBulkLoads reads what BulkLoads.Encode wrote.
func DecodeBulkLoads(r *codec.Reader) BulkLoads {
	loads := make(BulkLoads, r.Count())
	for i := range loads {
		loads[i] = BulkLoad{First: int64(r.Uint64()), Last: int64(r.Uint64())}
	}
	return loads
}

// Encode writes h.
func (h Horizon) Encode(w *codec.Writer) {
	w.Uint64(uint64(h.Time))
	w.Count(len(h.Ahead))
	for _, last := range h.Ahead {
		w.Int(int(last.User))
		w.Uint64(uint64(last.Time))
	}
}

// DecodeHorizon reads what Horizon.Encode wrote.
func DecodeHorizon(r *codec.Reader) Horizon {
	h := Horizon{Time: int64(r.Uint64())}
	h.Ahead = make([]LastEvent, r.Count())
	for i := range h.Ahead {
		h.Ahead[i] = LastEvent{User: uint16(r.Int()), Time: int64(r.Uint64())}
	}
	return h
}
