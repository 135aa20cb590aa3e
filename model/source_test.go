package model

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"fancl/model/internal/codec"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/source"
)

// This file is the recipe for a new source in CONTRIBUTING.md. Its toy source knows a rule that no other
// can find: the id of a user's next item is the sum of the ids of their last two, modulo the number of items.
var sumSource = source.Source{
	Name:     "sum",
	Lists:    []source.List{{Quota: 1, Feature: "is_sum"}},
	Features: []string{"is_sum"},
	Evidence: []source.Evidence{{Kind: "sum", Phrase: "adds up", Features: []string{"is_sum"}}},
	Fitter:   sumFitter{},
}

type sumFitter struct{}

func (sumFitter) Fit(_ context.Context, t source.Training) source.Fitted {
	return sumFitted{ids: t.Basis.Catalog.IDs, modulus: len(t.Basis.Counts)}
}

func (sumFitter) Decode(r *codec.Reader, b *source.Basis) source.Fitted {
	return sumFitted{ids: b.Catalog.IDs, modulus: r.Int()}
}

type sumFitted struct {
	ids     []string
	modulus int
}

func (f sumFitted) Encode(w *codec.Writer) { w.Int(f.modulus) }
func (f sumFitted) EncodedSize() int       { return 10 }
func (f sumFitted) ReadingSize(int) int    { return 4 }

func (f sumFitted) Read(_ *source.Request, history source.History) (source.Reading, [][]int32) {
	sum := 0
	for _, event := range history.Events[max(0, len(history.Events)-2):] {
		id, _ := strconv.Atoi(f.ids[event.Item])
		sum += id
	}
	return sumReading(slices.Index(f.ids, strconv.Itoa(sum%f.modulus))), nil
}

// sumReading is the item that comes next.
type sumReading int32

func (next sumReading) Propose(_ *source.Request, filter source.Filter, proposals []source.Proposal) {
	if !filter.Rejects(int32(next)) {
		proposals[0].Items = []int32{int32(next)}
	}
}

func (next sumReading) Describe(_ *source.Request, items []int32, features [][]float32) {
	if at := slices.Index(items, int32(next)); at >= 0 {
		features[0][at] = 1
	}
}

const summedItems = 499

// summedRatings returns histories that follow the rule, and are spread over a year.
func summedRatings() Ratings {
	r := Ratings{}
	for item := range summedItems {
		r.Items = append(r.Items, strconv.Itoa(item))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for user := range 2000 {
		items := []int32{random.Int32N(250), 250 + random.Int32N(249)}
		for len(items) < 6 {
			next := (items[len(items)-2] + items[len(items)-1]) % summedItems
			if slices.Contains(items, next) {
				break
			}
			items = append(items, next)
		}
		var times []int64
		for e := range items {
			times = append(times, int64(time.Duration(user)*4*time.Hour+time.Duration(e)*time.Minute))
		}
		r.Users = append(r.Users, strconv.Itoa(user))
		r.Index = append(r.Index, items)
		r.Values = append(r.Values, slices.Repeat([]float32{1}, len(items)))
		r.Times = append(r.Times, times)
	}
	return r
}

type noEvents struct{}

func (noEvents) Active(func(int64) bool) []int32 { return nil }
func (noEvents) Changed() []int32                { return nil }
func (noEvents) User(int32) (string, []Event)    { return "", nil }

// foreseen returns for how many of twenty visitors a model lists the sum first, and its reasons for the last of them.
func foreseen(m *Model) (hits int, reasons []Contribution) {
	live := m.Live(noEvents{})
	trend := live.Trend(true)
	for second := range 20 {
		h := live.History("visitor", []Event{
			{Time: 1, Item: live.Item("100"), Value: 1},
			{Time: 2, Item: live.Item(strconv.Itoa(200 + second)), Value: 1},
		})
		top := h.Top(trend, Query{N: 1})[0].Item
		if live.ID(top) == strconv.Itoa(300+second) {
			hits++
		}
		reasons = h.Explain(trend, top)
	}
	return hits, reasons
}

// It changes rank.Sources, so it must not run in parallel with another test.
func TestASourcePlugsInWithOneLine(t *testing.T) {
	const byChance = 3
	usual := rank.Sources
	defer func() { rank.Sources = usual }()
	ratings, options := summedRatings(), Options{Implicit: true, Lambda: 2, MaxRounds: 2}
	older, _, err := Train(t.Context(), ratings, options)
	if err != nil {
		t.Fatal(err)
	}

	rank.Sources = append(slices.Clone(usual), &sumSource)

	if hits, _ := foreseen(reloaded(t, older)); hits > byChance {
		t.Errorf("a model from before the source follows it, with %d hits", hits)
	}
	options.Previous = older
	newer, _, err := Train(t.Context(), ratings, options)
	if err != nil {
		t.Fatal(err)
	}
	hits, reasons := foreseen(reloaded(t, newer))
	if hits < 20 || len(reasons) == 0 || reasons[0].Source != "sum" || reasons[0].Phrase() != "adds up" {
		t.Errorf("the next run's model has %d hits, and gives the reasons %+v", hits, reasons)
	}

	rank.Sources = usual
	if hits, _ := foreseen(reloaded(t, newer)); hits > byChance {
		t.Errorf("a version that lacks the source still follows it, with %d hits", hits)
	}
}
