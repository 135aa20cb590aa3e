package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
)

// robustTable is the FaNCL paper's Table IX.
var robustTable = []robustRow{{500, "0.0036"}, {1000, "0.0025"}, {1500, "0.0021"}, {2000, "0.0015"}}

type robustRow struct {
	size int
	nmse string
}

// separation is robust PCA with its constants.
type separation struct {
	family family
	lambda float64
	beta   float64
	refit  bool
}

func (s separation) run(ctx context.Context, observed mat.Matrix) (lowrank.RobustResult, error) {
	problem := lowrank.RobustProblem{Observed: observed, Penalty: s.family.at(s.lambda), Beta: s.beta, Refit: s.refit}
	return lowrank.RobustPCA(ctx, problem, nil, &lowrank.Settings{
		Threads:       1,
		Decay:         0.8,
		Tolerance:     1e-5,
		InitialLambda: s.family.at(mat.Norm(observed, 2)).Strength(),
	})
}

// robustPCA separates a matrix of low rank from spikes on a hundredth of its entries.
func robustPCA(ctx context.Context, o options) error {
	for n, row := range robustTable {
		if err := reportRobustRow(ctx, o, row, true); err != nil {
			return err
		}
		if o.quick {
			return nil
		}
		if n == 0 {
			if err := reportRobustRow(ctx, o, row, false); err != nil {
				return err
			}
		}
	}
	return nil
}

// reportRobustRow chooses β on one draw, and scores it on others.
func reportRobustRow(ctx context.Context, o options, row robustRow, refit bool) error {
	const validationSeed, trials = 1000, 3
	trial := func(beta float64, seed int) (outcome, error) {
		// The noise's largest singular value grows with the root of the size.
		s := separation{family: capped, lambda: 0.5 * math.Sqrt(float64(row.size)), beta: beta, refit: refit}
		return robustTrial(ctx, s, row.size, seed)
	}
	beta, err := choose([]float64{0.3, 0.6}, func(beta float64) (float64, error) {
		validation, err := trial(beta, validationSeed)
		return validation.nmse, err
	})
	if err != nil {
		return err
	}
	mean, err := meanOutcome(trials, func(seed int) (outcome, error) { return trial(beta, seed) })
	if err != nil {
		return err
	}

	prefix, variant := "rpca_", "outliers refitted on their support"
	if !refit {
		prefix, variant = "rpca_l1_only_", "as the paper has it"
	}
	note := fmt.Sprintf("capped l1, %s, β %g, mean of %d trials", variant, beta, trials)
	o.report(fmt.Sprint(prefix, "nmse_", row.size), mean.nmse, row.nmse, note)
	o.report(fmt.Sprint(prefix, "rank_", row.size), mean.rank, fmt.Sprint(row.size/100), "")
	o.report(fmt.Sprint(prefix, "support_", row.size), mean.accuracy, "1", "")
	return nil
}

// robustTrial runs on one random draw. Its accuracy is the share of entries that are rightly called spikes or not.
func robustTrial(ctx context.Context, s separation, size, seed int) (outcome, error) {
	random := seeded(seed)
	cells := size * size
	truth := planted(random, size, size/100)
	spike := 5 * max(mat.Max(truth), -mat.Min(truth))
	spiked := make([]bool, cells)
	for _, cell := range random.Perm(cells)[:cells/100] {
		truth.RawMatrix().Data[cell] += math.Copysign(spike, random.NormFloat64())
		spiked[cell] = true
	}
	observed := normal(random, size, size, 0.1)
	observed.Add(observed, truth)

	result, err := s.run(ctx, observed)
	if err != nil {
		return outcome{}, err
	}
	right := 0
	for cell, y := range result.Y.RawMatrix().Data {
		if (y != 0) == spiked[cell] {
			right++
		}
	}
	sum := result.X.Dense()
	sum.Add(sum, result.Y)
	return outcome{
		nmse:     relativeError(sum, truth),
		rank:     float64(result.X.Rank()),
		accuracy: float64(right) / float64(cells),
	}, nil
}
