package lowrank

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// RobustProblem asks for a low-rank X and a sparse Y that minimise
//
//	‖X + Y − Observed‖²/2 + Σ Penalty(σᵢ(X)) + Beta·Σ |Yᵢⱼ|
//
// It is equation (5) of the FaNCL paper.
type RobustProblem struct {
	Observed mat.Matrix
	Penalty  penalty.Penalty
	// Beta is the largest residual that still counts as noise.
	Beta float64
	// Refit goes on, once the run has converged, with Y held to the entries that
	// it has and free of the last term, which shrinks each by Beta. The paper does not.
	Refit bool
}

// RobustResult is the outcome of [RobustPCA].
type RobustResult struct {
	X SVD
	Y *mat.Dense
	Stats
}

// RobustPCA alternates [FaNCL]'s step on X with soft thresholding of Y. An
// iteration costs O(k·rows·cols) at rank k. A nil start is the zero matrix.
// Continuation lowers Beta along with the penalty.
func RobustPCA(ctx context.Context, problem RobustProblem, start mat.Matrix, settings *Settings) (RobustResult, error) {
	if err := problem.validate(); err != nil {
		return RobustResult{}, err
	}
	solver, err := newRobustSolver(problem, start, settings)
	if err != nil {
		return RobustResult{}, err
	}
	defer solver.lowRank.close()

	result := RobustResult{Y: solver.y}
	targets := []penalty.Penalty{problem.Penalty}
	err = iterate(ctx, solver, solver.lowRank.settings, targets, &result.Stats)
	if result.Status == Converged && problem.Refit {
		solver.startRefit()
		err = iterate(ctx, solver, solver.lowRank.settings, targets, &result.Stats)
	}
	result.X = solver.lowRank.x.svd()
	return result, err
}

func (p RobustProblem) validate() error {
	err := errors.Join(checkMatrix("the Observed matrix", p.Observed), checkPenalty(p.Penalty))
	if p.Beta <= 0 || !isFinite(p.Beta) {
		err = errors.Join(err, fmt.Errorf("lowrank: Beta must be positive and finite, not %v", p.Beta))
	}
	return err
}

// robustSolver takes alternating proximal steps on X and Y (FaNCL, Section III-F).
type robustSolver struct {
	problem  RobustProblem
	lowRank  *fanclSolver // holds X, and fits it to target
	observed *mat.Dense
	y        *mat.Dense
	target   *mat.Dense // observed − y

	yNorm     float64 // Σ |y|, or 0 while refitting
	refitting bool
}

func newRobustSolver(problem RobustProblem, start mat.Matrix, settings *Settings) (*robustSolver, error) {
	target := mat.DenseCopyOf(problem.Observed)
	lowRank, err := newFanclSolver(Approximation{Target: target}, start, settings)
	if err != nil {
		return nil, err
	}
	rows, cols := target.Dims()
	return &robustSolver{
		problem:  problem,
		lowRank:  lowRank,
		observed: mat.DenseCopyOf(target),
		y:        mat.NewDense(rows, cols, nil),
		target:   target,
	}, nil
}

// startRefit drops the ℓ1 term from the objective, and fixes Y's support.
func (s *robustSolver) startRefit() {
	s.refitting = true
	s.yNorm = 0
}

func (s *robustSolver) solution() []SVD { return s.lowRank.solution() }

func (s *robustSolver) advance(penalties []penalty.Penalty) (before, after float64, err error) {
	lowRank := s.lowRank
	before, _, err = lowRank.advance(penalties)
	if err != nil {
		return 0, 0, err
	}
	beta := s.betaUnder(penalties[0])
	before += beta * s.yNorm

	x := lowRank.x.svd().Dense()
	if s.refitting {
		s.refitY(x)
	} else {
		s.thresholdY(x, beta)
	}
	s.target.Sub(s.observed, s.y)
	lowRank.loss, lowRank.descent = lowRank.evaluate(lowRank.x)

	after = lowRank.loss + penalty.Sum(penalties[0], lowRank.x.Sigma) + beta*s.yNorm
	return before, after, nil
}

// betaUnder returns β scaled by the current penalty's threshold, so that both
// fall together during continuation. At its final value from the start, Y would
// take all of the signal, and X would gain false factors as it won that back.
func (s *robustSolver) betaUnder(current penalty.Penalty) float64 {
	rows, cols := s.y.Dims()
	last := min(rows, cols) - 1
	if final := s.problem.Penalty.Threshold(last, 1); final > 0 {
		return s.problem.Beta * current.Threshold(last, 1) / final
	}
	return s.problem.Beta
}

// thresholdY takes the proximal step on Y:
//
//	Z = Y − (X + Y − Observed)/τ
//	Y = sign(Z)·max(|Z| − β/τ, 0)
func (s *robustSolver) thresholdY(lowRank *mat.Dense, beta float64) {
	tau := s.lowRank.tau
	x, y := entries(lowRank), entries(s.y)
	s.yNorm = 0
	for e, observed := range entries(s.observed) {
		z := y[e] - (x[e]+y[e]-observed)/tau
		y[e] = math.Copysign(max(math.Abs(z)-beta/tau, 0), z)
		s.yNorm += math.Abs(y[e])
	}
}

// refitY sets each nonzero entry of Y to the whole residual.
func (s *robustSolver) refitY(lowRank *mat.Dense) {
	x, y := entries(lowRank), entries(s.y)
	for e, observed := range entries(s.observed) {
		if y[e] != 0 {
			y[e] = observed - x[e]
		}
	}
}

// entries returns the storage of a matrix that is not a view of a larger one.
func entries(m *mat.Dense) []float64 { return m.RawMatrix().Data }
