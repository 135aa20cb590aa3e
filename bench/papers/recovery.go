package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

// method is a solver with a penalty.
type method struct {
	name    string
	solve   func(context.Context, lowrank.Problem, mat.Matrix, *lowrank.Settings) (lowrank.Result, error)
	penalty penalty.Penalty
	convex  bool
}

// The logarithm's γ, which the papers leave out, was chosen on draws other than those scored.
var methods = []method{
	{name: "gpg", solve: lowrank.GPG, penalty: penalty.Logarithm{Lambda: 1, Gamma: 0.1}},
	{name: "irnn", solve: lowrank.IRNN, penalty: penalty.Logarithm{Lambda: 1, Gamma: 0.1}},
	{name: "nuclear", solve: lowrank.GPG, penalty: penalty.Nuclear{Lambda: 1}, convex: true},
}

const (
	recoverySize    = 150
	headlineRank    = 26
	paperFailsFrom  = 32 // the rank from which the paper's nonconvex methods recover nothing
	recoveredWithin = 1e-3
)

// recovery is the GSVT paper's curve: how often a matrix of each rank is recovered exactly.
func recovery(ctx context.Context, o options) error {
	for rank := 20; rank <= 33; rank++ {
		for _, m := range methods {
			if o.quick && (rank != headlineRank || m.convex) {
				continue
			}
			trials := recoveryTrials(o, rank)
			mean, err := meanOutcome(trials, func(seed int) (outcome, error) {
				return recoveryTrial(ctx, m, recoverySize, rank, seed)
			})
			if err != nil {
				return err
			}
			paper := ""
			if rank >= paperFailsFrom && !m.convex {
				paper = "0"
			}
			name := fmt.Sprintf("%s_success_rank_%d", m.name, rank)
			o.report(name, mean.accuracy, paper, fmt.Sprintf("%d trials", trials))
		}
	}
	return nil
}

func recoveryTrials(o options, rank int) int {
	switch {
	case o.quick:
		return 2
	case rank == headlineRank:
		return max(o.curveTrials, 20)
	}
	return o.curveTrials
}

// recoveryTrial hides half of a noiseless matrix. Its accuracy is 1 if the method finds it, or else 0.
func recoveryTrial(ctx context.Context, m method, size, rank, seed int) (outcome, error) {
	random := seeded(100*seed + rank)
	truth := planted(random, size, rank)
	entries := entriesAt(truth, random.Perm(size * size)[:size*size/2])
	loss, err := observe(size, size, entries)
	if err != nil {
		return outcome{}, err
	}

	var largest float64
	for _, e := range entries {
		largest = max(largest, math.Abs(e.value))
	}
	scale := 0.9 * largest
	problem := lowrank.Problem{Loss: loss, Penalty: m.penalty.WithLambda(1e-5 * scale)}
	settings := &lowrank.Settings{InitialLambda: 4 * scale, Decay: 0.95, Accelerate: true, MaxIterations: 220}
	result, err := m.solve(ctx, problem, nil, settings)
	if err != nil {
		return outcome{}, err
	}
	if relativeError(result.X, truth) < recoveredWithin {
		return outcome{accuracy: 1}, nil
	}
	return outcome{}, nil
}
