package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// with returns list and more, and leaves list as it is.
func with(list []Rating, more ...Rating) []Rating { return slices.Concat(list, more) }

// sameAnswers fails unless two models give some users the same lists, with the same scores.
func sameAnswers(t *testing.T, got *Model, gotList []Rating, want *Model, wantList []Rating) {
	t.Helper()
	for u := range 20 {
		user := fmt.Sprint("u", u)
		a := profileOf(got, gotList, user).Top(Query{N: 10, IncludeRated: true})
		b := profileOf(want, wantList, user).Top(Query{N: 10, IncludeRated: true})
		if !slices.Equal(a, b) {
			t.Fatalf("%s gets %v, not %v", user, a, b)
		}
	}
}

// unrated returns a rating with the given value for each of the first n pairs that list lacks.
func unrated(list []Rating, n int, value float32) (more []Rating) {
	rated := map[[2]string]bool{}
	for _, r := range list {
		rated[[2]string{r.User, r.Item}] = true
	}
	all := Collect(list)
	for _, item := range all.Items {
		for _, user := range all.Users {
			if !rated[[2]string{user, item}] && len(more) < n {
				more = append(more, Rating{user, item, value})
			}
		}
	}
	return more
}

func TestStraysAreLeftOutAndNamed(t *testing.T) {
	list := tiny(t)
	clean, cleanReport := train(t, list, Options{})
	if cleanReport.LeftOut != nil {
		t.Fatalf("clean ratings lost %+v", cleanReport.LeftOut)
	}
	for name, c := range map[string]struct {
		count int
		value float32
		scale *[2]float64
	}{
		"a typo":            {1, 44, nil},
		"a time":            {1, 1.7e9, nil},
		"a negative marker": {5, -9, nil},
		"a shifted file":    {len(list) / 2, 1.7e9, nil},
		"outside the scale": {100, 0, &[2]float64{1, 5}},
	} {
		t.Run(name, func(t *testing.T) {
			strays := unrated(list, c.count, c.value)
			m, report := train(t, with(list, strays...), Options{Scale: c.scale})
			leftOut := report.LeftOut
			if leftOut == nil || leftOut.Strays != c.count || len(leftOut.FirstStrays) != min(c.count, 10) {
				t.Fatalf("of %d strays, left out %+v", c.count, leftOut)
			}
			if !slices.Contains(strays, leftOut.FirstStrays[0]) || report.HeldOut != cleanReport.HeldOut {
				t.Errorf("named %v, and scored %v for %v", leftOut.FirstStrays, report.HeldOut, cleanReport.HeldOut)
			}
			sameAnswers(t, m, with(list, strays...), clean, list)
		})
	}
}

func TestAScaleThatFitsNoRatingIsNamed(t *testing.T) {
	_, _, err := Train(t.Context(), Collect(tiny(t)), Options{Scale: &[2]float64{10, 20}})
	if !errors.Is(err, ErrTooLittleData) || !strings.Contains(err.Error(), "10..20") {
		t.Errorf("got %v", err)
	}
}

func TestAnImplicitZeroAddsNoInterest(t *testing.T) {
	list := tiny(t)
	shown := slices.Clone(list)
	for u := range 80 {
		shown = append(shown, Rating{fmt.Sprint("u", u), "shown", 0})
	}
	m, report := train(t, shown, Options{Implicit: true})
	if m.Info().Ratings != len(list) || slices.Contains(topIDs(m, shown, "u90"), "shown") {
		t.Errorf("fitted to %d of %d clicks, and listed %v", m.Info().Ratings, len(list), topIDs(m, shown, "u90"))
	}

	item, known := m.Item("shown")
	if !known || report.LeftOut != nil || profileOf(m, shown, "u90").Score(item).Score != 0 {
		t.Errorf("known %v, left out %+v, scored %v", known, report.LeftOut, profileOf(m, shown, "u90").Score(item))
	}
	onlyZero := m.Profile([]int32{0}, []float32{0})
	if onlyZero.Personal() || onlyZero.Top(Query{N: 1})[0].Item != 1 {
		t.Errorf("a user with a 0 for the most popular item gets %v", onlyZero.Top(Query{N: 1}))
	}
}

// withTimes dates each user's ratings an hour apart, so that a model gets a ranker.
func withTimes(r Ratings) Ratings {
	r.Times = make([][]int64, len(r.Index))
	for u, index := range r.Index {
		for e := range index {
			r.Times[u] = append(r.Times[u], time.Date(2020, 1, u, e, 0, 0, 0, time.UTC).UnixNano())
		}
	}
	return r
}

func TestCrawlersAreLeftOutAndNamed(t *testing.T) {
	list := generated(t, 200, 400, 5000)
	clean, _ := train(t, list, Options{Implicit: true})
	crawled, names := slices.Clone(list), []string{"bot0", "bot1", "bot2", "bot3", "bot4"}
	for _, user := range names {
		for _, item := range clean.Items() {
			crawled = append(crawled, Rating{user, item, 1})
		}
	}
	m, report := train(t, crawled, Options{Implicit: true})
	if report.LeftOut == nil || report.LeftOut.Crawlers != 5 || !slices.Equal(report.LeftOut.FirstCrawlers, names) {
		t.Fatalf("left out %+v", report.LeftOut)
	}
	sameAnswers(t, m, crawled, clean, list)
	timed, _, err := Train(t.Context(), withTimes(Collect(crawled)), Options{Implicit: true})
	if err != nil {
		t.Fatal(err)
	}
	cleanTimed, _, err := Train(t.Context(), withTimes(Collect(list)), Options{Implicit: true})
	if err != nil {
		t.Fatal(err)
	}
	rare := int32(len(clean.Items()) * 3 / 4)
	got, want := timed.Similar(rare, 10, nil), cleanTimed.Similar(rare, 10, nil)
	if !slices.Equal(got, want) {
		t.Errorf("a rare item is like %v, not %v", got, want)
	}
}
