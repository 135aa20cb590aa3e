package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
)

const completionFirstLambda = 60

// completionTable is the FaNCL paper's Table III.
var completionTable = []struct {
	size                           int
	nmse, nuclearNMSE, nuclearRank string
}{
	{500, "0.0198", "0.0395", "49"},
	{1000, "0.0189", "0.0390", "59"},
	{1500, "0.0181", "0.0374", "71"},
	{2000, "0.0180", "0.0369", "85"},
}

// completion recovers a noisy matrix of rank 5 from a few of its entries.
func completion(ctx context.Context, o options) error {
	const trials, nuclearTrials = 5, 2
	for n, row := range completionTable {
		meanOf := func(trials int, f family) (outcome, error) {
			return meanOutcome(trials, func(seed int) (outcome, error) {
				return completionTrial(ctx, row.size, seed, f)
			})
		}
		name := func(figure string) string { return fmt.Sprintf("completion_%s_%d", figure, row.size) }

		nonconvex, err := meanOf(trials, lsp)
		if err != nil {
			return err
		}
		o.report(name("nmse"), nonconvex.nmse, row.nmse, fmt.Sprintf("LSP, mean of %d trials", trials))
		o.report(name("rank"), nonconvex.rank, "5", "")
		if n == 0 {
			if err := speedUp(ctx, o, row.size, nonconvex.lambda); err != nil {
				return err
			}
		}
		if o.quick {
			return nil
		}

		convex, err := meanOf(nuclearTrials, nuclear)
		if err != nil {
			return err
		}
		o.report(name("nuclear_nmse"), convex.nmse, row.nuclearNMSE, fmt.Sprintf("mean of %d trials", nuclearTrials))
		o.report(name("nuclear_rank"), convex.rank, row.nuclearRank, "")
	}
	return nil
}

func completionTrial(ctx context.Context, size, seed int, f family) (outcome, error) {
	c, err := newCompletionCase(size, seed)
	if err != nil {
		return outcome{}, err
	}
	best, err := path{family: f, first: completionFirstLambda, factor: 0.7}.best(ctx, c.loss, c.validation)
	if err != nil {
		return outcome{}, err
	}
	return outcome{nmse: c.nmse(best.x), rank: float64(best.x.Rank()), lambda: best.lambda}, nil
}

// completionCase is one draw of the table's problem.
type completionCase struct {
	truth      *mat.Dense
	observed   []entry
	validation []entry
	loss       lowrank.Completion
}

func newCompletionCase(size, seed int) (completionCase, error) {
	const rank, noise = 5, 0.1
	random := seeded(seed)
	truth := planted(random, size, rank)
	// The table's figures need all these entries for training, so validation gets others.
	count := int(2 * float64(size) * rank * math.Log(float64(size)))
	entries := entriesAt(truth, random.Perm(size * size)[:count+count/2])
	for i := range entries {
		entries[i].value += noise * random.NormFloat64()
	}
	loss, err := observe(size, size, entries[:count])
	return completionCase{truth: truth, observed: entries[:count], validation: entries[count:], loss: loss}, err
}

// nmse returns the normalised error on the entries that neither the fit nor the choice of λ has seen.
func (c completionCase) nmse(x lowrank.SVD) float64 {
	got, want := x.Dense(), mat.DenseCopyOf(c.truth)
	for _, e := range slices.Concat(c.observed, c.validation) {
		got.Set(e.row, e.col, 0)
		want.Set(e.row, e.col, 0)
	}
	return relativeError(got, want)
}

// speedUp times FaNCL's whole run. GPG takes the same steps with an exact SVD,
// so it is timed over a few of them at the solution's rank.
func speedUp(ctx context.Context, o options, size int, lambda float64) error {
	c, err := newCompletionCase(size, 0)
	if err != nil {
		return err
	}
	problem := lowrank.Problem{Loss: c.loss, Penalty: lsp.at(lambda)}

	start := time.Now()
	settings := &lowrank.Settings{Threads: 1, InitialLambda: lsp.at(completionFirstLambda).Strength()}
	fancl, err := lowrank.FaNCL(ctx, problem, nil, settings)
	if err != nil {
		return err
	}
	fanclSeconds := time.Since(start).Seconds()

	start = time.Now()
	gpg, err := lowrank.GPG(ctx, problem, fancl.X, &lowrank.Settings{MaxIterations: 3, Tolerance: 1e-300})
	if err != nil {
		return err
	}
	gpgSeconds := time.Since(start).Seconds() / float64(len(gpg.Objective)) * float64(len(fancl.Objective))

	note := fmt.Sprintf("FaNCL took %.2f s to NMSE %.4f; GPG was timed over %d iterations and scaled to FaNCL's %d",
		fanclSeconds, c.nmse(fancl.X), len(gpg.Objective), len(fancl.Objective))
	o.report(fmt.Sprint("fancl_speedup_over_gpg_", size), gpgSeconds/fanclSeconds, "28 to 42", note)
	return nil
}
