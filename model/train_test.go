package model

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/internal/testutil/synthetic"
	"fancl/model/internal/corpus"
)

func generated(t testing.TB, users, items, ratings int) (list []Rating) {
	t.Helper()
	g, err := synthetic.New(synthetic.Shape{Users: users, Items: items, Ratings: ratings}, 1)
	if err != nil {
		t.Fatal(err)
	}
	for user := range users {
		for _, r := range g.AppendUser(nil, user) {
			list = append(list, Rating{fmt.Sprint("u", user), fmt.Sprint("i", r.Item), float32(r.Stars)})
		}
	}
	return list
}

func small(t testing.TB) []Rating { return generated(t, 300, 200, 12_000) }

func tiny(t testing.TB) []Rating { return generated(t, 100, 80, 2000) }

func train(t testing.TB, list []Rating, o Options) (*Model, Report) {
	t.Helper()
	m, report, err := Train(t.Context(), Collect(list), o)
	if err != nil {
		t.Fatal(err)
	}
	return m, report
}

func encode(m *Model) string {
	data, _ := m.MarshalBinary()
	return string(data)
}

func profileOf(m *Model, list []Rating, user string) *Profile {
	var items []int32
	var values []float32
	for _, r := range list {
		if item, _ := m.Item(r.Item); r.User == user {
			items, values = append(items, item), append(values, r.Value)
		}
	}
	return m.Profile(items, values)
}

func topIDs(m *Model, list []Rating, user string) (ids []string) {
	for _, s := range profileOf(m, list, user).Top(Query{N: 10}) {
		ids = append(ids, m.Items()[s.Item])
	}
	return ids
}

func TestTheModelDependsOnNeitherThreadsNorOrder(t *testing.T) {
	list := generated(t, 1200, 300, 40_000)
	one, _ := train(t, list, Options{Threads: 1})
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	if five, _ := train(t, list, Options{Threads: 5}); encode(one) != encode(five) {
		t.Error("the models differ")
	}
}

func TestARefitWithNoNewDataBarelyMovesLists(t *testing.T) {
	list := small(t)
	first, _ := train(t, list, Options{})
	second, report := train(t, list, Options{Previous: first})
	same := 0
	for u := range 100 {
		before := topIDs(first, list, fmt.Sprint("u", u))
		for _, id := range topIDs(second, list, fmt.Sprint("u", u)) {
			if slices.Contains(before, id) {
				same++
			}
		}
	}
	if !report.Warm || report.Refusal != "" || same < 930 {
		t.Errorf("%d of 1000 places kept; %+v", same, report)
	}
}

func TestAnyScaleGivesTheSameLists(t *testing.T) {
	list := small(t)
	stars, _ := train(t, list, Options{})
	for _, scale := range [][2]float32{{0, 1}, {-10, 10}, {0, 100}} {
		scaled := slices.Clone(list)
		for i := range scaled {
			scaled[i].Value = scale[0] + (scaled[i].Value-1)/4*(scale[1]-scale[0])
		}
		m, _ := train(t, scaled, Options{})
		for u := range 50 {
			if user := fmt.Sprint("u", u); !slices.Equal(topIDs(m, scaled, user), topIDs(stars, list, user)) {
				t.Fatalf("on %v, %s gets %v, not %v", scale, user, topIDs(m, scaled, user), topIDs(stars, list, user))
			}
		}
	}
}

// If a held-out rating could reach a validation model, changing it would change the validation model.
func TestValidationModelsNeverSeeHeldOutRatings(t *testing.T) {
	list := small(t)
	altered, held := slices.Clone(list), 0
	for i, r := range altered {
		if corpus.IsHeldOut(r.User, r.Item, 0.1) {
			altered[i].Value = 6 - r.Value
			held++
		}
	}
	var models [2]*Model
	var reports [2]Report
	for n, data := range [][]Rating{list, altered} {
		for range 3 {
			models[n], reports[n] = train(t, data, Options{Lambda: 8, RatingsOnly: true, Previous: models[n]})
		}
	}
	if !reports[0].Warm || !reports[1].Warm || reports[0].HeldOutPairs != held || reports[1].HeldOut.RMSE <= reports[0].HeldOut.RMSE {
		t.Fatalf("%d pairs altered; %+v", held, reports)
	}
	if !slices.Equal(models[0].validation.Rating.Basis().Data, models[1].validation.Rating.Basis().Data) {
		t.Error("after three runs the validation model depends on held-out ratings")
	}
	if slices.Equal(models[0].catalog.Rating.Basis().Data, models[1].catalog.Rating.Basis().Data) {
		t.Error("the served model has not seen the held-out ratings")
	}
}

func TestDegenerateDataGivesASaneModel(t *testing.T) {
	if _, _, err := Train(t.Context(), Ratings{}, Options{}); !errors.Is(err, ErrTooLittleData) {
		t.Errorf("no ratings: %v", err)
	}
	for name, at := range map[string]func(n int) Rating{
		"one rating": func(int) Rating { return Rating{"u0", "i0", 4} },
		"all equal":  func(n int) Rating { return Rating{fmt.Sprint("u", n%29), fmt.Sprint("i", n%31), 3} },
		"all zero":   func(n int) Rating { return Rating{fmt.Sprint("u", n%29), fmt.Sprint("i", n%31), 0} },
		"one user":   func(n int) Rating { return Rating{"u0", fmt.Sprint("i", n), float32(n % 5)} },
		"one item":   func(n int) Rating { return Rating{fmt.Sprint("u", n), "i0", float32(n % 5)} },
		"diagonal":   func(n int) Rating { return Rating{fmt.Sprint("u", n%10), fmt.Sprint("i", n%10), float32(n % 5)} },
		"full":       func(n int) Rating { return Rating{fmt.Sprint("u", n/20), fmt.Sprint("i", n%20), float32(n * n % 7)} },
		"huge": func(n int) Rating {
			return Rating{fmt.Sprint("u", n%29), fmt.Sprint("i", n%31), float32(math.Pow(10, float64(n%13)))}
		},
	} {
		var list []Rating
		for n := range 600 {
			list = append(list, at(n))
		}
		for _, o := range []Options{{}, {Implicit: true}, {Robust: true}} {
			if o.Implicit && name == "all zero" {
				continue // there is nothing to fit
			}
			for range 2 {
				m, report := train(t, list, o)
				again, err := Unmarshal([]byte(encode(m)))
				if err != nil || report.Refusal != "" {
					t.Fatalf("%s, %+v: %v; %+v", name, o, err, report)
				}
				for _, p := range []*Profile{profileOf(again, list, "u0"), again.Profile(nil, nil)} {
					top := p.Top(Query{N: 1000, IncludeRated: true})
					for _, s := range append(top, p.Score(-1)) {
						if info := m.Info(); len(top) != len(m.Items()) || !(s.Score >= 0) || !o.Implicit && !(float64(s.Rating) >= info.Low && float64(s.Rating) <= info.High) {
							t.Fatalf("%s, %+v: %+v in a list of %d", name, o, s, len(top))
						}
					}
				}
				o.Previous = m
			}
		}
	}
}

func TestBadArgumentsAndCancellation(t *testing.T) {
	good := Collect(small(t))
	for name, c := range map[string]struct {
		Ratings
		Options
	}{
		"NaN":     {Collect([]Rating{{"u", "i", float32(math.NaN())}}), Options{}},
		"no item": {Ratings{Users: []string{"u"}, Index: [][]int32{{0}}, Values: [][]float32{{1}}}, Options{}},
		"ragged":  {Ratings{Users: []string{"u"}}, Options{}},
		"penalty": {good, Options{Penalty: "none"}},
		"lambda":  {good, Options{Lambda: -1}},
	} {
		if _, _, err := Train(t.Context(), c.Ratings, c.Options); err == nil || errors.Is(err, ErrTooLittleData) {
			t.Errorf("%s: %v", name, err)
		}
	}
	_, whole := train(t, small(t), Options{})
	for after := 1; after <= whole.Rounds; after += 3 {
		ctx, cancel := context.WithCancel(t.Context())
		m, report, err := Train(ctx, good, Options{Progress: func(p Progress) {
			if p.Round == after {
				cancel()
			}
		}})
		if cancel(); m != nil || !errors.Is(err, context.Canceled) || report.Rounds != after {
			t.Errorf("cancelled after round %d: %d rounds, error %v", after, report.Rounds, err)
		}
	}
}
