package main

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
)

// completionCase is one draw of the FaNCL paper's Table III.
type completionCase struct {
	truth      *mat.Dense
	observed   []entry
	validation []entry
	loss       lowrank.Completion
}

func newCompletionCase(size, seed int) (c completionCase, err error) {
	const rank, noise = 5, 0.1
	random := seeded(seed)
	c.truth = planted(random, size, rank)
	// The table's figures need all these entries for training, so validation gets others.
	count := int(2 * float64(size) * rank * math.Log(float64(size)))
	var entries []entry
	for _, cell := range random.Perm(size * size)[:count+count/2] {
		entries = append(entries, entry{cell / size, cell % size, c.truth.At(cell/size, cell%size) + noise*random.NormFloat64()})
	}
	c.observed, c.validation = entries[:count], entries[count:]
	c.loss, err = observe(size, size, c.observed)
	return c, err
}

// nmse is over the entries that neither the fit nor the choice of λ has seen.
func (c completionCase) nmse(x lowrank.SVD) float64 {
	got, want := x.Dense(), mat.DenseCopyOf(c.truth)
	for _, seen := range [][]entry{c.observed, c.validation} {
		for _, e := range seen {
			got.Set(e.row, e.col, 0)
			want.Set(e.row, e.col, 0)
		}
	}
	return relativeError(got, want)
}

const completionTopLambda = 60

func (l *lab) completionTrial(size, seed int, f family) ([]float64, error) {
	c, err := newCompletionCase(size, seed)
	if err != nil {
		return nil, err
	}
	best, err := l.walk(c.loss, f, completionTopLambda, 0.7, c.validation)
	return []float64{c.nmse(best.x), float64(best.x.Rank()), best.lambda}, err
}

func completion(l *lab) error {
	trials := 5
	for _, row := range []struct {
		size                       int
		nmse, nuclear, nuclearRank string
	}{{500, "0.0198", "0.0395", "49"}, {1000, "0.0189", "0.0390", "59"}, {1500, "0.0181", "0.0374", "71"}, {2000, "0.0180", "0.0369", "85"}} {
		ours, err := means(trials, func(seed int) ([]float64, error) { return l.completionTrial(row.size, seed, lsp) })
		if err != nil {
			return err
		}
		l.report(fmt.Sprint("completion_nmse_", row.size), ours[0], row.nmse, fmt.Sprintf("LSP, mean of %d trials", trials))
		l.report(fmt.Sprint("completion_rank_", row.size), ours[1], "5", "")
		if row.size == 500 {
			if err := l.speedUp(row.size, ours[2]); err != nil || l.quick {
				return err
			}
		}
		convex, err := means(2, func(seed int) ([]float64, error) { return l.completionTrial(row.size, seed, nuclear) })
		if err != nil {
			return err
		}
		l.report(fmt.Sprint("completion_nuclear_nmse_", row.size), convex[0], row.nuclear, "mean of 2 trials")
		l.report(fmt.Sprint("completion_nuclear_rank_", row.size), convex[1], row.nuclearRank, "")
	}
	return nil
}

// speedUp times FaNCL's whole run. GPG takes the same steps with an exact SVD,
// so it is timed over a few of them at the solution's rank.
func (l *lab) speedUp(size int, lambda float64) error {
	const timed = 3
	c, err := newCompletionCase(size, 0)
	if err != nil {
		return err
	}
	problem, start := lowrank.Problem{Loss: c.loss, Penalty: lsp.at(lambda)}, time.Now()
	fast, err := lowrank.FaNCL(l.ctx, problem, nil, &lowrank.Settings{Threads: 1, InitialLambda: lsp.at(completionTopLambda).Strength()})
	if err != nil {
		return err
	}
	fastTime, start := time.Since(start), time.Now()
	slow, err := lowrank.GPG(l.ctx, problem, fast.X, &lowrank.Settings{MaxIterations: timed, Tolerance: 1e-300})
	if err != nil {
		return err
	}
	slowTime := time.Since(start).Seconds() / float64(len(slow.Objective)) * float64(len(fast.Objective))
	l.report(fmt.Sprint("fancl_speedup_over_gpg_", size), slowTime/fastTime.Seconds(), "28 to 42",
		fmt.Sprintf("FaNCL took %.2f s to NMSE %.4f; GPG was timed over %d iterations and scaled to FaNCL's %d", fastTime.Seconds(), c.nmse(fast.X), len(slow.Objective), len(fast.Objective)))
	return nil
}
