package rank

import (
	"slices"

	"fancl/model/internal/codec"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
)

// Encode writes r without its factors. Each source has a section under its name, and the network names
// its features. So a source or a feature can be added or dropped with no change of the model's format.
func (r *Ranker) Encode(w *codec.Writer) {
	r.Basis.Encode(w)
	w.Count(len(r.members))
	for _, m := range r.members {
		w.Text(m.Name)
		w.Section(func() {
			if stored, ok := m.fitted.(source.Stored); ok {
				stored.Encode(w)
			}
		})
	}
	r.BulkLoads.Encode(w)
	r.Horizon.Encode(w)
	r.TrendFloor.Encode(w)
	w.Int(r.CrawlerItems)
	w.Int(r.Examples)
	w.Int(r.LearnedAt)
	w.Texts(r.features)
	r.network.Encode(w)
}

// EncodedSize estimates what Encode writes.
func (r *Ranker) EncodedSize() int {
	size := r.Basis.EncodedSize()
	for _, m := range r.members {
		if stored, ok := m.fitted.(source.Stored); ok {
			size += stored.EncodedSize()
		}
	}
	return size
}

// Decode reads the ranker of a model of format 2 or later, whose catalog has an interest model.
// The result is nil if the reader has failed.
func Decode(in *codec.Reader, catalog *scan.Catalog, format int) *Ranker {
	r := &Ranker{Basis: source.DecodeBasis(in, catalog)}
	if in.Failed() {
		return nil
	}
	if format == 2 {
		for _, name := range sourcesOfFormat2 {
			r.decodeMember(in, name)
		}
	} else {
		for range in.Count() {
			name := in.Text()
			in.Section(func(section *codec.Reader) { r.decodeMember(section, name) })
		}
	}
	r.BulkLoads = timeline.DecodeBulkLoads(in)
	r.Horizon = timeline.DecodeHorizon(in)
	r.TrendFloor = timeline.DecodeKey(in)
	r.CrawlerItems = in.Int()
	r.Examples = in.Int()
	r.LearnedAt = in.Int()
	features := featuresOfFormat2(r.Basis.Ordered)
	if format > 2 {
		features = in.Texts()
	}
	n := network.Decode(in, features)
	if in.Failed() {
		return nil
	}
	r.SetNetwork(n)
	return r
}

// decodeMember passes over a source that this version of fancl lacks.
func (r *Ranker) decodeMember(in *codec.Reader, name string) {
	known := slices.Concat(Sources, retired)
	at := slices.IndexFunc(known, func(s *source.Source) bool { return s.Name == name })
	in.Require(!slices.ContainsFunc(r.members, func(m member) bool { return m.Name == name }))
	if at >= 0 && !in.Failed() {
		r.members = append(r.members, member{Source: known[at], fitted: known[at].Decode(in, r.Basis)})
	}
}

// Format 2 has no sections, and names neither its sources nor its features.
var sourcesOfFormat2 = []string{"taste", "tables", "own", "trending", "popular"}

func featuresOfFormat2(ordered bool) []string {
	sharedRow := "common"
	if ordered {
		sharedRow = "lately"
	}
	return []string{
		network.Bias, "interest", "latest", "recent", "disliked", "lasting", "margin", "appeal",
		"together", sharedRow, "closest", "nearby", "next", "soon", "together_share", "nearby_share", "soon_share",
		"burst", "trend", "season", "popular", "age", "length", "count_gap", "age_gap",
		"events", "visit", "idle", "strength",
		"own_count", "own_events_since", "own_time_since", "own_in_visit", "own_habit", "own_basket", "own_repeat_rate",
	}
}
