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
type RobustProblem struct {
	Observed mat.Matrix
	Penalty  penalty.Penalty
	// Beta is the largest miss that still counts as noise.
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
	err := errors.Join(checkMatrix("the Observed matrix", problem.Observed), checkPenalty(problem.Penalty))
	if !(problem.Beta > 0) || !isFinite(problem.Beta) {
		err = errors.Join(err, fmt.Errorf("lowrank: Beta must be positive and finite, not %v", problem.Beta))
	}
	if err != nil {
		return RobustResult{}, err
	}
	rows, cols := problem.Observed.Dims()
	m := &robust{observed: mat.DenseCopyOf(problem.Observed), target: mat.DenseCopyOf(problem.Observed), y: mat.NewDense(rows, cols, nil), problem: problem}
	if m.fancl, err = newFancl(Approximation{m.target}, start, settings); err != nil {
		return RobustResult{}, err
	}
	defer m.team.Close()
	result, targets := RobustResult{Y: m.y}, []penalty.Penalty{problem.Penalty}
	if err = m.settings.iterate(ctx, m, targets, &result.Stats); result.Status == Converged && problem.Refit {
		m.refitting, m.sparseNorm = true, 0
		err = m.settings.iterate(ctx, m, targets, &result.Stats)
	}
	result.X = m.x.svd()
	return result, err
}

type robust struct {
	*fancl
	observed, y *mat.Dense
	target      *mat.Dense // observed − y, which the low-rank block approximates
	problem     RobustProblem
	sparseNorm  float64 // Σ |y|, or 0 while refitting
	refitting   bool
}

// beta follows the penalty's threshold down during continuation. At its final
// value from the start, Y would take all of the signal, and X would gain false
// factors as it won that back.
func (m *robust) beta(now penalty.Penalty) float64 {
	rows, cols := m.y.Dims()
	last := min(rows, cols) - 1
	if final := m.problem.Penalty.Threshold(last, 1); final > 0 {
		return m.problem.Beta * now.Threshold(last, 1) / final
	}
	return m.problem.Beta
}

func (m *robust) advance(penalties []penalty.Penalty) (before, after float64, err error) {
	if before, _, err = m.fancl.advance(penalties); err != nil {
		return 0, 0, err
	}
	beta := m.beta(penalties[0])
	before += beta * m.sparseNorm
	x, y, target := m.x.svd().Dense().RawMatrix().Data, m.y.RawMatrix().Data, m.target.RawMatrix().Data
	m.sparseNorm = 0
	for e, observed := range m.observed.RawMatrix().Data {
		if stepped := y[e] - (x[e]+y[e]-observed)/m.tau; !m.refitting {
			y[e] = math.Copysign(max(math.Abs(stepped)-beta/m.tau, 0), stepped)
			m.sparseNorm += math.Abs(y[e])
		} else if y[e] != 0 {
			y[e] = observed - x[e]
		}
		target[e] = observed - y[e]
	}
	m.loss, m.descent = m.evaluate(m.x)
	return before, m.loss + penalty.Sum(penalties[0], m.x.Sigma) + beta*m.sparseNorm, nil
}
