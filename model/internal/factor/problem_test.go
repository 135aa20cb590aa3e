package factor

import (
	"strconv"
	"testing"

	"fancl/internal/testutil/synthetic"
	"fancl/internal/training/rows"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
)

func generatedCorpus(t *testing.T, team *dense.Team) *corpus.Corpus {
	t.Helper()
	shape := synthetic.Shape{Users: 300, Items: 200, Ratings: 12_000}
	g, err := synthetic.New(shape, 1)
	if err != nil {
		t.Fatal(err)
	}
	var items []string
	source := rows.Slices{Index: make([][]int32, shape.Users), Values: make([][]float32, shape.Users)}
	for item := range shape.Items {
		items = append(items, strconv.Itoa(item))
	}
	for user := range shape.Users {
		source.IDs = append(source.IDs, strconv.Itoa(user))
		for _, r := range g.AppendUser(nil, user) {
			source.Index[user] = append(source.Index[user], r.Item)
			source.Values[user] = append(source.Values[user], float32(r.Stars))
		}
	}
	c, err := corpus.New(team, corpus.Source{Reader: source, Items: items}, corpus.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestNoStepOrSweepRaisesTheObjective(t *testing.T) {
	team := dense.NewTeam(2, nil)
	defer team.Close()
	c := generatedCorpus(t, team)
	losses := map[string]Loss{
		"ratings":  RatingLoss(false),
		"robust":   RatingLoss(true),
		"interest": InterestLoss(&c.Scale),
	}
	for _, name := range Penalties() {
		for kind, loss := range losses {
			t.Run(name+"/"+kind, func(t *testing.T) {
				spec := Spec{Ratings: &c.All, Loss: loss, Penalty: name}
				checkDescent(t, NewProblem(NewWorkers(t.Context(), team), spec))
			})
		}
	}
}

func checkDescent(t *testing.T, p *Problem) {
	stages := []func(Fit) Fit{
		func(f Fit) Fit { return p.Step(f, f.Rank()) },
		func(f Fit) Fit { return p.SweepSide(f, corpus.Users) },
		func(f Fit) Fit { return p.SweepSide(f, corpus.Items) },
	}
	f := p.Empty(Settings{Theta: 1, BiasRidge: 5, Alpha: 1.5}, 1)
	f.Settings.Lambda = p.MaxLambda(f) / 8
	first := p.Objective(f)
	last := first
	for n := range 5 * len(stages) {
		f = stages[n%len(stages)](f)
		now := p.Objective(f)
		if !(now <= last*(1+1e-6)) {
			t.Fatalf("stage %d took the objective from %v to %v", n, last, now)
		}
		last = now
	}
	if last > 0.97*first || f.Rank() == 0 {
		t.Errorf("the objective went only from %v to %v, at rank %d", first, last, f.Rank())
	}
}

func TestOverrelaxedSweepsDescendSooner(t *testing.T) {
	team := dense.NewTeam(2, nil)
	defer team.Close()
	c := generatedCorpus(t, team)
	p := NewProblem(NewWorkers(t.Context(), team), Spec{Ratings: &c.All, Loss: RatingLoss(false), Penalty: Penalties()[0]})
	plain := p.Empty(Settings{Theta: 1, BiasRidge: 5}, 1)
	plain.Settings.Lambda = p.MaxLambda(plain) / 8
	plain = p.Round(plain)
	quick := plain
	for range 8 {
		last := p.Objective(quick)
		quick = p.Overrelaxed().Sweep(p.Rebalance(quick))
		plain = p.Sweep(p.Rebalance(plain))
		if now := p.Objective(quick); !(now < last) {
			t.Fatalf("a sweep took the objective from %v to %v", last, now)
		}
	}
	if got, beside := p.Objective(quick), p.Objective(plain); !(got < beside) {
		t.Errorf("the objective is %v, beside %v after plain sweeps", got, beside)
	}
}

// picksAlpha returns the Alpha of 2,000 users who each have two of so many items, and of whom some have one more.
func picksAlpha(t *testing.T, options corpus.Options, head, tail int) float64 {
	t.Helper()
	team := dense.NewTeam(1, nil)
	defer team.Close()
	var items []string
	for item := range head + tail {
		items = append(items, strconv.Itoa(item))
	}
	var source rows.Slices
	for user := range 2000 {
		index := []int32{int32(user % head), int32((user + 1) % head)}
		if user < tail {
			index = append(index, int32(head+user))
		}
		source.IDs = append(source.IDs, strconv.Itoa(user))
		source.Index = append(source.Index, index)
		source.Values = append(source.Values, []float32{1, 2, 3}[:len(index)])
	}
	c, err := corpus.New(team, corpus.Source{Reader: source, Items: items}, options)
	if err != nil {
		t.Fatal(err)
	}
	return Alpha(&c.All, options.Implicit)
}

func TestPicksWeighMoreInASparseMatrix(t *testing.T) {
	implicit := corpus.Options{Implicit: true}
	full, sparse := picksAlpha(t, implicit, 20, 0), picksAlpha(t, implicit, 500, 0)
	if sparse < 3*full {
		t.Errorf("alpha is %v with 20 items and %v with 500", full, sparse)
	}
	if tailed := picksAlpha(t, implicit, 500, 250); tailed > 1.25*sparse {
		t.Errorf("a tail of half as many items again took alpha from %v to %v", sparse, tailed)
	}
	if rated := picksAlpha(t, corpus.Options{}, 500, 0); rated != full {
		t.Errorf("sparse ratings have an alpha of %v, not the least, %v", rated, full)
	}
}
