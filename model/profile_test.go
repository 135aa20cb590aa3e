package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestTopEqualsABruteForceScan(t *testing.T) {
	list, random := generated(t, 400, 700, 16_000), rand.New(rand.NewPCG(1, 2))
	for _, o := range []Options{{}, {Implicit: true}, {RatingsOnly: true}} {
		m, _ := train(t, list, o)
		for range 150 {
			p := profileOf(m, list, fmt.Sprint("u", random.IntN(420)))
			every := random.Int32N(4) + 2
			q := Query{
				N:            []int{1, 10, 100, 5000}[random.IntN(4)],
				IncludeRated: random.IntN(2) == 0,
				Skip:         func(item int32) bool { return item%every == 0 },
			}
			if !o.Implicit && random.IntN(3) == 0 {
				q.MinRating = new(3.5)
				q.ByRating = random.IntN(2) == 0
			}
			got, want := p.Top(q), bruteForceTop(t, p, q)
			if !slices.Equal(got, want) {
				t.Fatalf("%+v, %+v:\n got %v\nwant %v", o, q, got[:min(10, len(got))], want[:min(10, len(want))])
			}
		}
	}
}

// bruteForceTop scores every item, and sorts them.
func bruteForceTop(t *testing.T, p *Profile, q Query) (list []Scored) {
	ids := p.model.Items()
	for item := range int32(len(ids)) {
		s := p.Score(item)
		if s.Rating != p.Predict(item) {
			t.Fatalf("a list has %v where Predict has %v", s.Rating, p.Predict(item))
		}
		if q.ByRating {
			s.Score = s.Rating
		}
		tooLow := q.MinRating != nil && float64(s.Rating) < *q.MinRating
		if !q.Skip(item) && !tooLow && (q.IncludeRated || !slices.Contains(p.items, item)) {
			list = append(list, s)
		}
	}
	key := func(s Scored) float32 {
		if q.ByRating {
			return p.model.catalog.Rating.Predict(p.taste.Rating, s.Item)
		}
		return s.Score
	}
	slices.SortFunc(list, func(a, b Scored) int {
		byID := strings.Compare(ids[a.Item], ids[b.Item])
		return cmp.Or(cmp.Compare(key(b), key(a)), cmp.Compare(b.Rating, a.Rating), byID)
	})
	return list[:min(q.N, len(list))]
}

func TestPredictionsClippedToTheTopKeepTheirOrder(t *testing.T) {
	m, _ := train(t, small(t), Options{RatingsOnly: true})
	var items []int32
	for item := range int32(150) {
		items = append(items, item)
	}
	p := m.Profile(items, slices.Repeat([]float32{5}, len(items)))
	u, _ := p.Factors()
	unclipped := func(item int32) float64 { // but for a constant
		v, bias := m.ItemFactors(item)
		sum := float64(bias)
		for k, sigma := range m.Info().SingularValues {
			sum += float64(u[k]*v[k]) * sigma
		}
		return sum
	}
	top := p.Top(Query{N: 10, ByRating: true, IncludeRated: true})
	for i, s := range top {
		if s.Score != 5 || s.Rating != 5 || i > 0 && unclipped(s.Item) > unclipped(top[i-1].Item)+1e-4 {
			t.Fatalf("place %d of %v is out of order, or not clipped", i, top)
		}
	}
}

func TestAScanStopsOnceItIsDone(t *testing.T) {
	m, _ := train(t, generated(t, 200, 1000, 8000), Options{Implicit: true, Lambda: 5, MaxRounds: 2})
	for name, scan := range map[string]func(Query) []Scored{
		"list":    m.Profile([]int32{0}, []float32{1}).Top,
		"similar": func(q Query) []Scored { return m.TopSimilar(0, q) },
	} {
		ctx, cancel := context.WithCancel(t.Context())
		seen := 0
		list := scan(Query{N: len(m.Items()), Done: ctx.Done(), Skip: func(int32) bool {
			seen++
			cancel()
			return false
		}})
		if len(list) > 0 || seen == 0 || seen > len(m.Items())/4 {
			t.Errorf("%s: saw %d of %d items, and listed %d", name, seen, len(m.Items()), len(list))
		}
	}
}

// A list of every item never fills, so it rules none out.
func TestSimilarIsTheHeadOfTheWholeList(t *testing.T) {
	list := generated(t, 400, 700, 16_000)
	for _, o := range []Options{{}, {RatingsOnly: true}} {
		m, _ := train(t, list, o)
		for item := int32(0); int(item) < len(m.Items()); item += 7 {
			if got, all := m.Similar(item, 10, nil), m.Similar(item, len(m.Items()), nil); !slices.Equal(got, all[:10]) {
				t.Fatalf("%+v, item %d:\n got %v\nwant %v", o, item, got, all[:10])
			}
		}
	}
}

func TestReasonsAndFactorsAddUp(t *testing.T) {
	list := small(t)
	for _, o := range []Options{{}, {Implicit: true}} {
		m, _ := train(t, list, o)
		p, info := profileOf(m, list, "u3"), m.Info()
		u, userBias := p.Factors()
		for _, s := range p.Top(Query{N: 10}) {
			explained := float32(0)
			for _, reason := range p.Explain(s.Item) {
				explained += reason.Weight
			}
			v, itemBias := m.ItemFactors(s.Item)
			rebuilt, want := info.Mean+float64(userBias+itemBias), s.Score
			for k, sigma := range info.SingularValues {
				rebuilt += float64(u[k]*v[k]) * sigma
			}
			if !o.Implicit {
				rebuilt, want = min(max(rebuilt, info.Low), info.High), s.Rating
			}
			if math.Abs(float64(explained/s.Score)-1) > 0.01 || math.Abs(rebuilt-float64(want)) > 2e-3 || info.Rank == 0 {
				t.Errorf("%+v: %+v is explained as %v and rebuilt as %v", o, s, explained, rebuilt)
			}
		}
	}
}

func TestEncodingRoundTrip(t *testing.T) {
	list := small(t)
	m, _ := train(t, list, Options{Robust: true})
	data := []byte(encode(m))
	again, err := Unmarshal(data)
	if err != nil {
		t.Fatal(err)
	}
	direct, _ := train(t, list, Options{Robust: true, Previous: m})
	stored, report := train(t, list, Options{Robust: true, Previous: again})
	if !slices.Equal(profileOf(m, list, "u1").Top(Query{N: 50}), profileOf(again, list, "u1").Top(Query{N: 50})) || !report.Warm || encode(direct) != encode(stored) {
		t.Error("a stored model answers or trains on differently")
	}
	data[len(data)/2] ^= 1
	if _, err := Unmarshal(data); err == nil {
		t.Error("a flipped bit passed")
	}
	data[len(magic)]++
	if _, err := Unmarshal(sealed(data[:len(data)-4])); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("a newer format gives %v", err)
	}
}

func sealed(content []byte) []byte {
	return appendChecksum(slices.Clip(content))
}

// The checksum is put right, so that the fuzzer reaches what lies behind it.
func FuzzUnmarshal(f *testing.F) {
	for _, o := range []Options{{}, {Implicit: true}} {
		m, _ := train(f, []Rating{{"a", "x", 1}, {"a", "y", 5}, {"b", "x", 4}}, o)
		data := encode(m)
		f.Add([]byte(data[:len(data)-4]))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		m, err := Unmarshal(sealed(content))
		if err != nil {
			return
		}
		p := m.Profile([]int32{0, 1}, []float32{1, 5})
		p.Factors()
		p.Explain(0)
		p.PredictNew(1, 3)
		if len(p.Top(Query{N: 3, IncludeRated: true})) > len(m.Items()) || len(m.Similar(0, 3, nil)) > len(m.Items()) {
			t.Error("a list is longer than the catalogue")
		}
	})
}
