package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"fancl/model/internal/factor"
)

// twoCamps returns ratings by users who pick and like the items of their own camp, far more than the other's.
func twoCamps(users int) (list []Rating) {
	const items, picks = 100, 20
	random := rand.New(rand.NewPCG(1, 2))
	for u := range users {
		left := picks
		for _, item := range random.Perm(items) {
			own := u%2 == item%2
			if left == 0 || !own && random.IntN(4) > 0 {
				continue
			}
			stars := 1 + random.IntN(2)
			if own {
				stars += 3
			}
			list = append(list, Rating{fmt.Sprint("u", u), fmt.Sprint("i", item), float32(stars)})
			left--
		}
	}
	return list
}

func reloaded(t *testing.T, m *Model) *Model {
	t.Helper()
	again, err := Unmarshal([]byte(encode(m)))
	if err != nil {
		t.Fatal(err)
	}
	return again
}

// A vast λ leaves no factor. That spoils predictions, or with implicit feedback lists.
func TestAClearlyWorseModelIsRefusedButNotForGood(t *testing.T) {
	list := twoCamps(300)
	for measure, implicit := range map[string]bool{"RMSE": false, "NDCG@10": true} {
		good, _ := train(t, list, Options{Implicit: implicit})
		for name, c := range map[string]struct {
			force    bool
			refusals int
			list     []Rating
			refused  bool
		}{
			"first":         {list: list, refused: true},
			"third":         {list: list, refusals: 2, refused: true},
			"fourth":        {list: list, refusals: 3},
			"forced":        {list: list, force: true},
			"after erasure": {list: list[len(list)/4:]},
		} {
			o := Options{Implicit: implicit, Previous: good, Lambda: 1e6, Force: c.force, Refusals: c.refusals}
			_, report := train(t, c.list, o)
			if c.refused != (report.Refusal != "") || c.refused && !strings.Contains(report.Refusal, measure) {
				t.Errorf("%s, %s: %+v", measure, name, report)
			}
		}
	}
}

func TestAColdFitIsComparedWithThePreviousModel(t *testing.T) {
	list := twoCamps(300)
	good, _ := train(t, list, Options{})
	_, report := train(t, list, Options{Previous: good, Cold: true})
	if report.Warm || report.Refusal != "" || report.Previous.NDCG == 0 {
		t.Errorf("%+v", report)
	}
}

func TestABadWarmStartGivesWayToAColdFit(t *testing.T) {
	list := twoCamps(300)
	good, _ := train(t, list, Options{})
	for fault, spoil := range map[string]func(*factor.ItemFactors){
		"clearly worse": func(f *factor.ItemFactors) { f.Settings.Lambda = 1e6 },
		"not finite":    func(f *factor.ItemFactors) { f.Basis().Data[0] = float32(math.NaN()) },
	} {
		bad := reloaded(t, good)
		spoil(bad.validation.Rating)
		_, report := train(t, list, Options{Previous: bad})
		if report.Warm || !strings.Contains(report.FellBack, fault) || report.Refusal != "" || report.Rank == 0 {
			t.Errorf("a warm start that is %s: %+v", fault, report)
		}
	}
}

func TestAWarmStartThatLosesToTheBaselineGivesWayToAColdFit(t *testing.T) {
	list := generated(t, 1000, 300, 8000)
	overfitted, _ := train(t, list, Options{RatingsOnly: true, Lambda: 0.5})
	_, report := train(t, list, Options{RatingsOnly: true, Previous: overfitted})
	if report.Warm || !strings.Contains(report.FellBack, "baseline") || report.HeldOut.RMSE > 1.005*report.Baseline.RMSE {
		t.Errorf("%+v", report)
	}
}

func TestGrowthBringsASearchAndThenAColdFit(t *testing.T) {
	list := twoCamps(700)
	var m *Model
	for _, step := range []struct {
		ratings        int
		warm, searched bool
	}{
		{1, false, true},
		{4000, false, true},
		{6000, true, false},
		{8000, true, true},
		{10_000, true, false},
		{12_000, false, true},
		{3000, false, true},
	} {
		var report Report
		m, report = train(t, list[:step.ratings], Options{Previous: m, RatingsOnly: true})
		if report.Warm != step.warm || report.Searched != step.searched || report.Refusal != "" {
			t.Errorf("at %d ratings: %+v", step.ratings, report)
		}
	}
}

func TestChangedSettingsAreHeldOnlyToTheBaseline(t *testing.T) {
	for name, c := range map[string]struct {
		tastes  bool // the other camp's items get 1 star; besides, a tenth of all do
		dropped bool // the outlier term
	}{
		"ones by taste":  {tastes: true},
		"ones by chance": {dropped: true},
	} {
		list, random := twoCamps(400), rand.New(rand.NewPCG(1, 2))
		for i, r := range list {
			list[i].Value = 5
			if random.Float64() < 0.1 || c.tastes && r.Value < 3 {
				list[i].Value = 1
			}
		}
		plain, _ := train(t, list, Options{RatingsOnly: true})
		m, report := train(t, list, Options{RatingsOnly: true, Robust: true, Previous: plain})
		if report.Refusal != "" || report.HeldOut.RMSE > 1.005*report.Baseline.RMSE {
			t.Errorf("%s: %+v", name, report)
		}
		if m.Info().Robust == c.dropped || strings.Contains(report.Simplified, "outlier") != c.dropped {
			t.Errorf("%s: robust is %v; %+v", name, m.Info().Robust, report)
		}
	}
}

// A model of the first release may have been fitted to a stray. Its unit is then far too large.
func TestAModelThatAStrayHasSpoiledIsReplaced(t *testing.T) {
	list := twoCamps(300)
	list = with(list, unrated(list, 20, 1.7e9)...)
	spoiled, _ := train(t, list, Options{Scale: &[2]float64{0, 2e9}})
	_, report := train(t, list, Options{Previous: spoiled})
	if report.Warm || report.Refusal != "" || report.HeldOut.RMSE > 1 {
		t.Errorf("%+v", report)
	}
}

func TestVerySparseRatingsFallBackOnBiases(t *testing.T) {
	list := generated(t, 15_000, 4000, 80_000)
	var m *Model
	for run := range 2 {
		var report Report
		m, report = train(t, list, Options{RatingsOnly: true, Previous: m})
		simplified := strings.Contains(report.Simplified, "biases")
		if report.HeldOut.RMSE > report.Baseline.RMSE || !simplified || report.Warm != (run > 0) {
			t.Errorf("run %d: %+v", run, report)
		}
	}
}

// With no tastes to find, factors are noise.
func TestListsFallBackOnPopularity(t *testing.T) {
	var list []Rating
	random := rand.New(rand.NewPCG(1, 2))
	for u := range 2000 {
		for range 3 {
			list = append(list, Rating{fmt.Sprint("u", u), fmt.Sprint("i", int(2000*math.Pow(random.Float64(), 2))), 1})
		}
	}
	var m *Model
	for run := range 2 {
		var report Report
		m, report = train(t, list, Options{Implicit: true, Previous: m})
		simplified := strings.Contains(report.Simplified, "popularity")
		if report.HeldOut.NDCG < report.Baseline.NDCG || !simplified || report.Warm != (run > 0) {
			t.Fatalf("run %d: %+v", run, report)
		}
		m = reloaded(t, m)
		q := Query{N: 10, IncludeRated: true}
		got, popular := profileOf(m, list, "u1").Top(q), m.Profile(nil, nil).Top(q)
		if !slices.Equal(got, popular) {
			t.Errorf("run %d: a user gets %v, not %v", run, got, popular)
		}
	}
}
