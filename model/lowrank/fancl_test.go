package lowrank_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/lowrank"
	"fancl/model/penalty"
)

type solver func(context.Context, lowrank.Problem, mat.Matrix, *lowrank.Settings) (lowrank.Result, error)

var solvers = map[string]solver{"FaNCL": lowrank.FaNCL, "GPG": lowrank.GPG, "IRNN": lowrank.IRNN}

func planted(seed uint64, rows, cols, rank int) *mat.Dense {
	var m mat.Dense
	m.Mul(normal(seeded(seed), rows, rank, 1), normal(seeded(seed+100), rank, cols, 1))
	return &m
}

func observeHalf(t *testing.T, truth *mat.Dense, noise float64) lowrank.Completion {
	t.Helper()
	random := seeded(7)
	var seen mat.Dense
	seen.Apply(func(_, _ int, value float64) float64 {
		if random.IntN(2) == 0 {
			return math.NaN()
		}
		return value + noise*random.NormFloat64()
	}, truth)
	loss, err := lowrank.Observe(&seen)
	if err != nil {
		t.Fatal(err)
	}
	return loss
}

type explicit struct{ dense.Matrix }

func (e explicit) Mul(team *dense.Team, x dense.Matrix) dense.Matrix  { return team.Mul(e.Matrix, x) }
func (e explicit) TMul(team *dense.Team, x dense.Matrix) dense.Matrix { return team.TMul(e.Matrix, x) }

func multipliedOut(f lowrank.Factors) *mat.Dense {
	m := mat.NewDense(f.U.Rows, f.V.Rows, nil)
	m.Apply(func(i, j int, sum float64) float64 {
		for k, sigma := range f.Sigma {
			sum += f.U.At(i, k) * sigma * f.V.At(j, k)
		}
		return sum
	}, m)
	return m
}

// Once the subspace holds all that lies above the threshold, nothing is lost by projecting.
func TestStepOnTheProjectionEqualsTheFullSVD(t *testing.T) {
	team := dense.NewTeam(2, nil)
	defer team.Close()
	for seed, p := range everyPenalty {
		z := planted(uint64(seed), 30, 21, 4)
		z.Add(z, normal(seeded(9), 30, 21, 0.02))
		want, err := lowrank.GSVT(z, p, 0.8)
		if err != nil {
			t.Fatal(err)
		}
		step := lowrank.Step{Penalty: p, Length: 0.8, Powers: 3}
		got, seen := step.Take(team, explicit{dense.FromFunc(30, 21, z.At)}, dense.Random(21, 7, seeded(3)))
		sameValues := len(got.Sigma) == want.Rank() && floats.EqualApprox(got.Sigma, want.Sigma, 1e-4)
		apart := gap(multipliedOut(got), want)
		if seen.Cols > 7 || !sameValues || apart > 1e-3 {
			t.Errorf("%#v: the step keeps %v, the full SVD %v, %g apart", p, got.Sigma, want.Sigma, apart)
		}
	}
}

func TestSolversDescendAndRecoverTheRank(t *testing.T) {
	truth := planted(1, 40, 30, 3)
	problem := lowrank.Problem{Loss: observeHalf(t, truth, 0.01), Penalty: penalty.LSP{Lambda: 1, Theta: 1}}
	for name, solve := range solvers {
		result, err := solve(t.Context(), problem, nil, &lowrank.Settings{InitialLambda: 30})
		if err != nil || result.Status != lowrank.Converged || result.X.Rank() != 3 {
			t.Fatalf("%s: %v at rank %d, error %v", name, result.Status, result.X.Rank(), err)
		}
		checkDescent(t, result.Objective, 1e-9)
		checkFactors(t, result.X, 1e-4)
		if miss := gap(result.X, truth) / mat.Norm(truth, 2); miss > 0.02 {
			t.Errorf("%s: relative error %.3g", name, miss)
		}
		again, err := solve(t.Context(), problem, result.X, nil)
		if err != nil || len(again.Objective) > 3 {
			t.Errorf("%s: a warm start took %d iterations, error %v", name, len(again.Objective), err)
		}
	}
}

func TestFaNCLOnDenseInputAgreesWithGPGUnderEveryPenalty(t *testing.T) {
	target := planted(2, 25, 35, 8) // above the default Width
	target.Add(target, normal(seeded(5), 25, 35, 0.02))
	for _, p := range everyPenalty {
		problem := lowrank.Problem{Loss: lowrank.Approximation{Target: target}, Penalty: p}
		fast, err := lowrank.FaNCL(t.Context(), problem, nil, nil)
		full, fullErr := lowrank.GPG(t.Context(), problem, nil, nil)
		if err != nil || fullErr != nil || fast.X.Rank() != full.X.Rank() || gap(fast.X, full.X) > 0.02 {
			t.Errorf("%#v: ranks %d and %d, %g apart, errors %v and %v",
				p, fast.X.Rank(), full.X.Rank(), gap(fast.X, full.X), err, fullErr)
		}
		checkDescent(t, fast.Objective, 0)
	}
}

func TestFaNCLDoesNotDependOnThreads(t *testing.T) {
	problem := lowrank.Problem{Loss: observeHalf(t, planted(3, 1200, 60, 3), 0.1), Penalty: penalty.Nuclear{Lambda: 5}}
	one, _ := lowrank.FaNCL(t.Context(), problem, nil, &lowrank.Settings{Threads: 1, MaxIterations: 10})
	five, _ := lowrank.FaNCL(t.Context(), problem, nil, &lowrank.Settings{Threads: 5, MaxIterations: 10})
	if one.Status != lowrank.IterationLimit || !slices.Equal(one.Objective, five.Objective) {
		t.Errorf("%v: %v on one thread, %v on five", one.Status, one.Objective, five.Objective)
	}
}

func TestSolversStopWhenAsked(t *testing.T) {
	problem := lowrank.Problem{Loss: observeHalf(t, planted(1, 20, 20, 2), 0), Penalty: penalty.Nuclear{Lambda: 0.1}}
	for name, solve := range solvers {
		ctx, cancel := context.WithCancel(t.Context())
		result, err := solve(ctx, problem, nil, &lowrank.Settings{Monitor: func(it lowrank.Iteration) bool {
			if it.Number == 2 {
				cancel()
			}
			return false
		}})
		cancel()
		canceled := errors.Is(err, context.Canceled) && result.Status == lowrank.Canceled
		if !canceled || len(result.Objective) != 2 || result.X.Rank() == 0 {
			t.Errorf("%s: %v after %d iterations, error %v", name, result.Status, len(result.Objective), err)
		}
		stopAtOnce := func(lowrank.Iteration) bool { return true }
		result, err = solve(t.Context(), problem, nil, &lowrank.Settings{Monitor: stopAtOnce})
		if err != nil || result.Status != lowrank.Stopped {
			t.Errorf("%s: %v, error %v", name, result.Status, err)
		}
	}
}

func TestBadArgumentsGiveErrors(t *testing.T) {
	loss, p := observeHalf(t, planted(1, 6, 5, 1), 0), penalty.Nuclear{Lambda: 1}
	broken := lowrank.Approximation{Target: mat.NewDense(1, 2, []float64{1, math.NaN()})}
	for name, solve := range solvers {
		for fault, c := range map[string]struct {
			problem  lowrank.Problem
			start    mat.Matrix
			settings *lowrank.Settings
		}{
			"no loss":         {problem: lowrank.Problem{Penalty: p}},
			"no entries":      {problem: lowrank.Problem{Loss: lowrank.Completion{}, Penalty: p}},
			"NaN":             {problem: lowrank.Problem{Loss: broken, Penalty: p}},
			"no penalty":      {problem: lowrank.Problem{Loss: loss}},
			"negative lambda": {problem: lowrank.Problem{Loss: loss, Penalty: penalty.Nuclear{Lambda: -1}}},
			"start's size":    {problem: lowrank.Problem{Loss: loss, Penalty: p}, start: mat.NewDense(5, 6, nil)},
			"decay": {
				problem:  lowrank.Problem{Loss: loss, Penalty: p},
				settings: &lowrank.Settings{Decay: 1},
			},
		} {
			if _, err := solve(t.Context(), c.problem, c.start, c.settings); err == nil {
				t.Errorf("%s takes %s", name, fault)
			}
		}
	}
	for _, problem := range []lowrank.RobustProblem{
		{Penalty: p, Beta: 1},
		{Observed: broken.Target, Penalty: p, Beta: 1},
		{Observed: planted(1, 3, 3, 1), Penalty: p},
	} {
		if _, err := lowrank.RobustPCA(t.Context(), problem, nil, nil); err == nil {
			t.Errorf("RobustPCA takes %+v", problem)
		}
	}
}

func TestRobustPCAFindsTheRankAndTheSupport(t *testing.T) {
	truth := planted(4, 60, 50, 2)
	observed := normal(seeded(6), 60, 50, 0.05)
	observed.Add(observed, truth)
	spike := func(i, j int) bool { return (i*50+j)%83 == 0 }
	observed.Apply(func(i, j int, value float64) float64 {
		if spike(i, j) {
			return value + 40
		}
		return value
	}, observed)
	var misses [2]float64
	for n, refit := range []bool{false, true} {
		problem := lowrank.RobustProblem{
			Observed: observed,
			Penalty:  penalty.CappedL1{Lambda: 5, Theta: 10},
			Beta:     0.4,
			Refit:    refit,
		}
		result, err := lowrank.RobustPCA(t.Context(), problem, nil, &lowrank.Settings{InitialLambda: 300, Decay: 0.7})
		if err != nil || result.Status != lowrank.Converged || result.X.Rank() != 2 {
			t.Fatalf("%v at rank %d, error %v", result.Status, result.X.Rank(), err)
		}
		checkDescent(t, result.Objective, 1e-9)
		for e, y := range result.Y.RawMatrix().Data {
			if (y != 0) != spike(e/50, e%50) {
				t.Fatalf("entry %d of Y is %v", e, y)
			}
		}
		misses[n] = gap(result.X, truth)
	}
	if misses[1] >= misses[0] {
		t.Errorf("X is %v off with the refit, and %v without", misses[1], misses[0])
	}
}
