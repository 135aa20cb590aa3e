package main

import (
	"math"
	"math/rand/v2"
	"runtime"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
	"fancl/model/sparse"
)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

func normal(random *rand.Rand, rows, cols int, deviation float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return deviation * random.NormFloat64() }, m)
	return m
}

func planted(random *rand.Rand, size, rank int) *mat.Dense {
	var m mat.Dense
	m.Mul(normal(random, size, rank, 1), normal(random, rank, size, 1))
	return &m
}

func relativeError(got, want mat.Matrix) float64 {
	var gap mat.Dense
	gap.Sub(got, want)
	return mat.Norm(&gap, 2) / mat.Norm(want, 2)
}

// psnr is in decibels, for values from 0 to 1.
func psnr(got, want mat.Matrix) float64 {
	rows, cols := want.Dims()
	return -20 * math.Log10(relativeError(got, want)*mat.Norm(want, 2)/math.Sqrt(float64(rows*cols)))
}

// means runs trials side by side, and averages their figures.
func means(trials int, trial func(seed int) ([]float64, error)) ([]float64, error) {
	results := make([][]float64, trials)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for seed := range trials {
		group.Go(func() (err error) {
			results[seed], err = trial(seed)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	sums := make([]float64, len(results[0]))
	for i := range sums {
		for _, result := range results {
			sums[i] += result[i]
		}
		sums[i] /= float64(trials)
	}
	return sums, nil
}

// choose returns the candidate of least cost.
func choose[T any](candidates []T, cost func(T) (float64, error)) (best T, err error) {
	least := math.Inf(1)
	for _, candidate := range candidates {
		c, err := cost(candidate)
		if err != nil {
			return best, err
		}
		if c < least {
			best, least = candidate, c
		}
	}
	return best, nil
}

type entry struct {
	row, col int
	value    float64
}

func observe(rows, cols int, entries []entry) (lowrank.Completion, error) {
	offsets := make([]int, rows+2)
	for _, e := range entries {
		offsets[e.row+2]++
	}
	for row := range rows {
		offsets[row+2] += offsets[row+1]
	}
	index, values := make([]int32, len(entries)), make([]float32, len(entries))
	for _, e := range entries {
		at := &offsets[e.row+1]
		index[*at], values[*at] = int32(e.col), float32(e.value)
		*at++
	}
	observed, err := sparse.New(cols, offsets[:rows+1], index, values)
	return lowrank.Completion{Observed: observed}, err
}

func rmse(x lowrank.SVD, entries []entry) float64 {
	sum := 0.0
	for _, e := range entries {
		miss := x.At(e.row, e.col) - e.value
		sum += miss * miss
	}
	return math.Sqrt(sum / float64(len(entries)))
}

// family gives a penalty for each λ. The shapes are the FaNCL paper's.
type family struct {
	name string
	at   func(lambda float64) penalty.Penalty
}

var (
	nuclear = family{"nuclear", func(lambda float64) penalty.Penalty { return penalty.Nuclear{Lambda: lambda} }}
	capped  = family{"capped_l1", func(lambda float64) penalty.Penalty { return penalty.CappedL1{Lambda: lambda, Theta: 2 * lambda} }}
	// LSP's slope at zero is the λ given here.
	lsp = family{"lsp", func(slope float64) penalty.Penalty { return penalty.LSP{Lambda: slope * slope, Theta: slope} }}
)

// tuned is the best point of a path.
type tuned struct {
	x      lowrank.SVD
	lambda float64
}

// walk runs FaNCL at falling λ, each from the last, until the validation error
// rises at the cost of more rank. Past that point the rank, and the time, explode.
func (l *lab) walk(loss lowrank.Completion, f family, lambda, factor float64, validation []entry) (best tuned, err error) {
	const steps, clearly = 40, 1.001
	var start mat.Matrix
	for least, step := math.Inf(1), 0; step < steps; lambda, step = lambda*factor, step+1 {
		result, err := lowrank.FaNCL(l.ctx, lowrank.Problem{Loss: loss, Penalty: f.at(lambda)}, start, &lowrank.Settings{Threads: 1, Tolerance: 1e-5, MaxIterations: 250})
		if err != nil {
			return best, err
		}
		start = result.X
		miss := rmse(result.X, validation)
		if miss < least {
			best, least = tuned{result.X, lambda}, miss
		} else if miss > clearly*least && result.X.Rank() > best.x.Rank() {
			break
		}
	}
	return best, nil
}
