package factor

import (
	"strconv"
	"testing"

	"fancl/internal/rows"
	"fancl/internal/synthetic"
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
