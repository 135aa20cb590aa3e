package lowrank

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// GPG solves a problem by the generalized proximal gradient method of the GSVT
// paper: a gradient step on the loss, then [GSVT]. An iteration costs one full
// SVD in float64. A nil start is the zero matrix.
func GPG(ctx context.Context, problem Problem, start mat.Matrix, settings *Settings) (Result, error) {
	return solveOneBlock(ctx, problem, start, settings, proximalRule)
}

// IRNN solves a problem by the iteratively reweighted nuclear norm: a gradient
// step on the loss, then [WeightedSVT] with the penalty's supergradients at the
// current singular values (IRNN, equation (20)). It never calls the proximal map.
// An iteration costs one full SVD in float64. A nil start is the zero matrix.
func IRNN(ctx context.Context, problem Problem, start mat.Matrix, settings *Settings) (Result, error) {
	return solveOneBlock(ctx, problem, start, settings, reweightedRule)
}

// BlockResult is the outcome of [IRNNPS].
type BlockResult struct {
	X []SVD // one for each block
	Stats
}

// IRNNPS is IRNN with parallel splitting (IRNN, Section III-B): every block takes
// IRNN's step from the same point. start is nil, or has a matrix or nil for each block.
func IRNNPS(ctx context.Context, problem BlockProblem, start []mat.Matrix, settings *Settings) (BlockResult, error) {
	if err := problem.validate(); err != nil {
		return BlockResult{}, err
	}
	if start == nil {
		start = make([]mat.Matrix, len(problem.Blocks))
	}
	if len(start) != len(problem.Blocks) {
		err := fmt.Errorf("lowrank: %d blocks need as many starts, not %d", len(problem.Blocks), len(start))
		return BlockResult{}, err
	}
	return solveBlocks(ctx, problem, start, settings, reweightedRule)
}

// solveOneBlock solves a Problem as a BlockProblem of one block.
func solveOneBlock(
	ctx context.Context, problem Problem, start mat.Matrix, settings *Settings, rule shrinkRule,
) (Result, error) {
	if err := problem.validate(); err != nil {
		return Result{}, err
	}
	oneBlock := BlockProblem{
		Blocks: []Block{problem.block()},
		Func:   func(x []*mat.Dense) float64 { return problem.Loss.Func(x[0]) },
		Grad:   func(grad, x []*mat.Dense) { problem.Loss.Grad(grad[0], x[0]) },
	}
	result, err := solveBlocks(ctx, oneBlock, []mat.Matrix{start}, settings, rule)
	if result.X == nil {
		return Result{}, err
	}
	return Result{X: result.X[0], Stats: result.Stats}, err
}

func solveBlocks(
	ctx context.Context, problem BlockProblem, start []mat.Matrix, given *Settings, rule shrinkRule,
) (BlockResult, error) {
	settings, err := given.withDefaults()
	if err != nil {
		return BlockResult{}, err
	}
	solver, err := newFullSVDSolver(problem, start, settings, rule)
	if err != nil {
		return BlockResult{}, err
	}
	targets := make([]penalty.Penalty, len(problem.Blocks))
	for b, block := range problem.Blocks {
		targets[b] = block.Penalty
	}

	var result BlockResult
	err = iterate(ctx, solver, settings, targets, &result.Stats)
	result.X = solver.solution()
	return result, err
}
