package rank

import (
	"fancl/model/internal/codec"
	"fancl/model/internal/kernel"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// Encode writes r without its factors.
func (r *Ranker) Encode(w *codec.Writer) {
	s := r.Sources
	w.Bool(s.Ordered)
	w.Bool(s.Repeats)
	w.Float64(float64(s.Pace))
	w.Vector(s.Counts, len(s.Counts))
	w.Vector(s.Ages, len(s.Ages))
	s.Tables.Encode(w)

	r.Floods.Encode(w)
	r.Horizon.Encode(w)
	r.TrendFloor.Encode(w)
	w.Int(r.CrawlerItems)
	w.Int(r.lessons)
	w.Int(r.learnedAt)
	r.network.encode(w)
}

// Decode reads what Encode wrote. The result is nil if the reader has failed.
// Otherwise the catalog must have an interest model.
func Decode(r *codec.Reader, catalog *scan.Catalog) *Ranker {
	items := len(catalog.IDs)
	s := &Sources{factors: factors{catalog}}
	s.Ordered = r.Bool()
	s.Repeats = r.Bool()
	s.Pace = trend.Pace(r.Float64())
	r.Require(s.Pace.IsValid())
	s.Counts = decodeNonNegative(r, items)
	s.Ages = decodeNonNegative(r, items)
	s.Tables = neighbors.Decode(r, items)

	ranker := &Ranker{Sources: s}
	ranker.Floods = timeline.DecodeFloods(r)
	ranker.Horizon = timeline.DecodeHorizon(r)
	ranker.TrendFloor = timeline.DecodeKey(r)
	ranker.CrawlerItems = r.Int()
	ranker.lessons = r.Int()
	ranker.learnedAt = r.Int()
	ranker.network = decodeNetwork(r)
	if r.Failed() {
		return nil
	}
	s.index()
	return ranker
}

// decodeVector reads n numbers without their padding.
func decodeVector(r *codec.Reader, n int) []float32 {
	values := r.Vector(n)
	if r.Failed() {
		return make([]float32, n)
	}
	return values[:n]
}

func decodeNonNegative(r *codec.Reader, n int) []float32 {
	values := decodeVector(r, n)
	for _, value := range values {
		r.Require(value >= 0)
	}
	return values
}

// encode writes a network, which may be nil.
func (n *network) encode(w *codec.Writer) {
	w.Bool(n != nil)
	if n == nil {
		return
	}
	w.Vector(n.weights, len(n.weights))
	w.Vector(n.output, len(n.output))
	w.Float64(float64(n.level))
	for _, in := range n.inputs {
		w.Vector([]float32{in.low, in.high, in.mean, in.scale}, 4)
	}
}

func decodeNetwork(r *codec.Reader) *network {
	if !r.Bool() {
		return nil
	}
	n := new(network)
	n.weights = decodeVector(r, (hiddenUnits+1)*featureCount)
	n.output = decodeVector(r, hiddenUnits+1)
	n.level = float32(r.Float64())
	for f := range n.inputs {
		values := decodeVector(r, 4)
		n.inputs[f] = input{low: values[0], high: values[1], mean: values[2], scale: values[3]}
	}
	return n
}

func (l *lesson) encode(w *codec.Writer) {
	l.key.Encode(w)
	w.Int(l.taken)
	w.Count(len(l.offsets))
	w.Vector(l.offsets, len(l.offsets))
	w.Vector(l.features.data, len(l.features.data))
	w.Vector(l.gains[:], len(l.gains))
}

func decodeLesson(r *codec.Reader) *lesson {
	l := &lesson{key: timeline.DecodeKey(r)}
	l.taken = r.Int()
	l.offsets = decodeVector(r, r.Count())
	r.Require(l.taken >= 1 && l.taken <= len(l.offsets))
	l.features = matrix{columns: len(l.offsets), stride: kernel.Padded(len(l.offsets))}
	l.features.data = decodeVector(r, featureCount*l.features.stride)
	copy(l.gains[:], decodeVector(r, len(l.gains)))
	return l
}

// EncodedSize estimates what Encode writes.
func (r *Ranker) EncodedSize() int {
	const perItem = 8
	return perItem*len(r.Sources.Counts) + r.Sources.Tables.EncodedSize()
}
