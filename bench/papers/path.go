package main

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

// family gives a penalty for each slope λ at zero. The shapes are the FaNCL paper's.
type family struct {
	name string
	at   func(lambda float64) penalty.Penalty
}

var (
	nuclear = family{
		name: "nuclear",
		at:   func(lambda float64) penalty.Penalty { return penalty.Nuclear{Lambda: lambda} },
	}
	capped = family{
		name: "capped_l1",
		at:   func(lambda float64) penalty.Penalty { return penalty.CappedL1{Lambda: lambda, Theta: 2 * lambda} },
	}
	lsp = family{
		name: "lsp",
		at:   func(lambda float64) penalty.Penalty { return penalty.LSP{Lambda: lambda * lambda, Theta: lambda} },
	}
)

// path is a falling sequence of λ in one family.
type path struct {
	family family
	first  float64
	factor float64 // from each λ to the next
}

// point is the solution at one λ of a path.
type point struct {
	x      lowrank.SVD
	family family
	lambda float64
	rmse   float64 // on the validation entries
}

// best runs FaNCL at each λ, from the last solution, until the validation error
// rises at the cost of more rank. Past that point the rank, and the time, explode.
func (p path) best(ctx context.Context, loss lowrank.Completion, validation []entry) (point, error) {
	const maxSteps, clearRise = 40, 1.001
	settings := &lowrank.Settings{Threads: 1, Tolerance: 1e-5, MaxIterations: 250}
	best := point{rmse: math.Inf(1)}
	var start mat.Matrix
	lambda := p.first
	for range maxSteps {
		result, err := lowrank.FaNCL(ctx, lowrank.Problem{Loss: loss, Penalty: p.family.at(lambda)}, start, settings)
		if err != nil {
			return best, err
		}
		here := point{x: result.X, family: p.family, lambda: lambda, rmse: rmse(result.X, validation)}
		if here.rmse > clearRise*best.rmse && here.x.Rank() > best.x.Rank() {
			break
		}
		if here.rmse < best.rmse {
			best = here
		}
		start = result.X
		lambda *= p.factor
	}
	return best, nil
}
