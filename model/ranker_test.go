package model

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/cluster/collective"
	"fancl/internal/testutil/workers"
	"fancl/model/dense"
)

// dated returns the ratings with times that are spread at random over a span, of which only a share has passed.
func dated(list []Rating, span time.Duration, passed float64) Ratings {
	r := Collect(list)
	r.Times = make([][]int64, len(r.Index))
	random := rand.New(rand.NewPCG(1, 2))
	for u, index := range r.Index {
		kept := 0
		for e := range index {
			if at := random.Float64(); at <= passed {
				index[kept], r.Values[u][kept] = index[e], r.Values[u][e]
				r.Times[u] = append(r.Times[u], int64(at*float64(span)))
				kept++
			}
		}
		r.Index[u], r.Values[u] = index[:kept], r.Values[u][:kept]
	}
	return r
}

// usersOfWorker returns every other user, the last first. A third worker gets none.
func usersOfWorker(r Ratings, g *collective.Group) Ratings {
	part := Ratings{Items: r.Items, Times: [][]int64{}}
	for u := len(r.Users) - 1; u >= 0; u-- {
		if u%2 == g.Worker() {
			part.Users = append(part.Users, r.Users[u])
			part.Index = append(part.Index, r.Index[u])
			part.Values = append(part.Values, r.Values[u])
			part.Times = append(part.Times, r.Times[u])
		}
	}
	return part
}

// Given the same factors, the workers' ranker is that of one alone to the last bit.
func TestWorkersLearnTheRankerOfOneAlone(t *testing.T) {
	const year = 365 * 24 * time.Hour
	list := small(t)
	fit := func(r Ratings, previous *Model) *Model {
		m, report, err := Train(t.Context(), r, Options{Implicit: true, Lambda: 2, MaxRounds: 2, Previous: previous})
		if err != nil || report.Warm != (previous != nil) || m.ranker.Network() == nil {
			t.Fatalf("no network to compare: %v, %+v", err, report)
		}
		return m
	}
	for name, c := range map[string]struct {
		ratings  Ratings
		previous *Model
	}{
		"a bulk load": {ratings: dated(list, time.Second, 1)},
		"a warm run":  {ratings: dated(list, year, 1), previous: fit(dated(list, year, 0.9), nil)},
	} {
		alone := fit(c.ratings, c.previous)
		want := encode(alone)
		workers.Run(t.Context(), 3, func(ctx context.Context, g *collective.Group) {
			team := dense.NewTeam(1, nil)
			defer team.Close()
			m := *alone
			events := m.newEventSource(usersOfWorker(c.ratings, g).source(), nil)
			m.learnRanker(ctx, team, events, Options{Implicit: true, Group: g, Previous: c.previous}, c.previous == nil)
			if g.Err() != nil || encode(&m) != want {
				t.Errorf("%s: worker %d has another ranker; its error is %v", name, g.Worker(), g.Err())
			}
		})
	}
}

// Here the workers also fit factors together, which differ from those of one alone by rounding.
func TestWorkersAgreeOnARankerOfEventsInOrder(t *testing.T) {
	ratings := dated(small(t), 365*24*time.Hour, 1)
	options := Options{Implicit: true, Lambda: 2, MaxRounds: 2, Threads: 1}
	alone, _, err := Train(t.Context(), ratings, options)
	if err != nil {
		t.Fatal(err)
	}
	models := make([]*Model, 3)
	workers.Run(t.Context(), len(models), func(ctx context.Context, g *collective.Group) {
		options := options
		options.Group = g
		models[g.Worker()], _, _ = Train(ctx, usersOfWorker(ratings, g), options)
	})
	for worker, m := range models {
		if m == nil || encode(m) != encode(models[0]) {
			t.Fatalf("worker %d has no model, or another than the first", worker)
		}
	}
	got, want := models[0].ranker, alone.ranker
	for item := range int32(len(alone.Items())) {
		if !got.Basis.Ordered || !slices.Equal(got.Neighbors(item), want.Neighbors(item)) {
			t.Fatal("the workers' tables are not those of one alone")
		}
	}
	if want.Network() == nil || got.Network() == nil || math.Abs(float64(got.Examples)/float64(want.Examples)-1) > 0.03 {
		t.Errorf("the workers learned from %d examples, and one alone from %d", got.Examples, want.Examples)
	}
}

// The spoiled model has the same factors, so only its lists can give it away.
func TestASmallStoreLearnsFromMoreThanItsLastTenth(t *testing.T) {
	list := small(t)
	m, _, err := Train(t.Context(), dated(list, 365*24*time.Hour, 1), Options{Implicit: true, Lambda: 2, MaxRounds: 2})
	if err != nil {
		t.Fatal(err)
	}
	if m.ranker.Examples <= len(list)/10 || m.ranker.Examples > len(list)/5 {
		t.Errorf("%d events gave %d examples", len(list), m.ranker.Examples)
	}
}

func TestTheGateRefusesAFileWhoseRankerIsWorse(t *testing.T) {
	const year = 365 * 24 * time.Hour
	list := twoCamps(1500)
	good, _, err := Train(t.Context(), dated(list, year, 0.8), Options{Implicit: true})
	if err != nil {
		t.Fatal(err)
	}
	spoiled := reloaded(t, good)
	spoiled.ranker.SetNetwork(good.ranker.Network().Following("age", "age"))
	for candidate, refused := range map[*Model]bool{reloaded(t, good): false, spoiled: true} {
		report, err := Gate(t.Context(), candidate, dated(list, year, 1), Options{Previous: good})
		if err != nil || strings.Contains(report.Refusal, "lists") != refused || report.Lists.Previous == 0 {
			t.Errorf("error %v, and the report %+v; want a refusal: %v", err, report, refused)
		}
	}
}
