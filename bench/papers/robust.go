package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
)

// robustChoice is robust PCA's two constants.
type robustChoice struct{ lambda, beta float64 }

func (l *lab) separate(observed mat.Matrix, f family, c robustChoice, refit bool) (lowrank.RobustResult, error) {
	problem := lowrank.RobustProblem{Observed: observed, Penalty: f.at(c.lambda), Beta: c.beta, Refit: refit}
	return lowrank.RobustPCA(l.ctx, problem, nil, &lowrank.Settings{Threads: 1, Decay: 0.8, Tolerance: 1e-5, InitialLambda: f.at(mat.Norm(observed, 2)).Strength()})
}

// robustTrial is one draw of the FaNCL paper's Table IX. It returns the NMSE,
// the rank, and the share of entries whose place in or out of Y is right.
func (l *lab) robustTrial(size, seed int, f family, c robustChoice, refit bool) ([]float64, error) {
	random := seeded(seed)
	truth := planted(random, size, size/100)
	spike, spiked := 5*max(mat.Max(truth), -mat.Min(truth)), make([]bool, size*size)
	for _, cell := range random.Perm(size * size)[:size*size/100] {
		truth.RawMatrix().Data[cell] += math.Copysign(spike, random.NormFloat64())
		spiked[cell] = true
	}
	observed := normal(random, size, size, 0.1)
	observed.Add(observed, truth)
	result, err := l.separate(observed, f, c, refit)
	if err != nil {
		return nil, err
	}
	right, sum := 0, result.X.Dense()
	for cell, y := range result.Y.RawMatrix().Data {
		if (y != 0) == spiked[cell] {
			right++
		}
	}
	sum.Add(sum, result.Y)
	return []float64{relativeError(sum, truth), float64(result.X.Rank()), float64(right) / float64(size*size)}, nil
}

func robustPCA(l *lab) error {
	const validationSeed, trials = 1000, 3
	for _, row := range []struct {
		size int
		nmse string
	}{{500, "0.0036"}, {1000, "0.0025"}, {1500, "0.0021"}, {2000, "0.0015"}} {
		for _, refit := range []bool{true, false} {
			// The noise's largest singular value grows with the root of the size.
			lambda := 0.5 * math.Sqrt(float64(row.size))
			best, err := choose([]robustChoice{{lambda, 0.3}, {lambda, 0.6}}, func(c robustChoice) (float64, error) {
				figures, err := l.robustTrial(row.size, validationSeed, capped, c, refit)
				return append(figures, 0)[0], err
			})
			if err != nil {
				return err
			}
			ours, err := means(trials, func(seed int) ([]float64, error) { return l.robustTrial(row.size, seed, capped, best, refit) })
			if err != nil {
				return err
			}
			name, note := "rpca_", "capped l1, outliers refitted on their support"
			if !refit {
				name, note = "rpca_l1_only_", "capped l1, as the paper has it"
			}
			l.report(fmt.Sprint(name, "nmse_", row.size), ours[0], row.nmse, fmt.Sprintf("%s, β %g, mean of %d trials", note, best.beta, trials))
			l.report(fmt.Sprint(name, "rank_", row.size), ours[1], fmt.Sprint(row.size/100), "")
			l.report(fmt.Sprint(name, "support_", row.size), ours[2], "1", "")
			if l.quick {
				return nil
			}
			if row.size > 500 {
				break
			}
		}
	}
	return nil
}
