package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

type recoverer struct {
	name    string
	solve   func(context.Context, lowrank.Problem, mat.Matrix, *lowrank.Settings) (lowrank.Result, error)
	penalty penalty.Penalty
}

// The logarithm's γ, which the papers leave out, was chosen on draws other than those scored.
var recoverers = []recoverer{
	{"gpg", lowrank.GPG, penalty.Logarithm{Lambda: 1, Gamma: 0.1}},
	{"irnn", lowrank.IRNN, penalty.Logarithm{Lambda: 1, Gamma: 0.1}},
	{"nuclear", lowrank.GPG, penalty.Nuclear{Lambda: 1}},
}

// recovers is one trial of the GSVT paper's test: half of a noiseless matrix is missing.
func (l *lab) recovers(r recoverer, size, rank, seed int) (bool, error) {
	random := seeded(100*seed + rank)
	truth := planted(random, size, rank)
	var entries []entry
	largest := 0.0
	for _, cell := range random.Perm(size * size)[:size*size/2] {
		e := entry{cell / size, cell % size, truth.At(cell/size, cell%size)}
		entries, largest = append(entries, e), max(largest, math.Abs(e.value))
	}
	loss, err := observe(size, size, entries)
	if err != nil {
		return false, err
	}
	first := 0.9 * largest
	result, err := r.solve(l.ctx, lowrank.Problem{Loss: loss, Penalty: r.penalty.WithLambda(1e-5 * first)}, nil,
		&lowrank.Settings{InitialLambda: 4 * first, Decay: 0.95, Accelerate: true, MaxIterations: 220})
	return err == nil && relativeError(result.X, truth) < 1e-3, err
}

func recovery(l *lab) error {
	const size, headline = 150, 26
	for rank := 20; rank <= 33; rank++ {
		trials, methods := l.curveTrials, recoverers
		switch {
		case l.quick && rank != headline:
			continue
		case l.quick:
			trials, methods = 2, recoverers[:2]
		case rank == headline:
			trials = max(trials, 20)
		}
		for _, r := range methods {
			share, err := means(trials, func(seed int) ([]float64, error) {
				if ok, err := l.recovers(r, size, rank, seed); !ok {
					return []float64{0}, err
				}
				return []float64{1}, nil
			})
			if err != nil {
				return err
			}
			paper := ""
			if rank >= 32 && r.name != "nuclear" {
				paper = "0"
			}
			l.report(fmt.Sprintf("%s_success_rank_%d", r.name, rank), share[0], paper, fmt.Sprintf("%d trials", trials))
		}
	}
	return nil
}
