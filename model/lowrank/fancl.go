package lowrank

import (
	"context"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/penalty"
)

const (
	// powerIterations is T_pm of the power method (FaNCL, Algorithm 1).
	powerIterations = 3
	// maxStepAttempts bounds the loop at line 8 of Algorithm 2, which has no bound
	// in the paper. Past a few attempts, only rounding keeps a step from passing.
	maxStepAttempts = 6
)

// FaNCL solves a problem by Algorithm 2 of the FaNCL paper. With a [Completion]
// loss an iteration costs O(k·observed + k²·(rows + cols)) at rank k, and no
// matrix of rows × cols is formed. Any other loss costs O(k·rows·cols). A nil
// start is the zero matrix.
func FaNCL(ctx context.Context, problem Problem, start mat.Matrix, settings *Settings) (Result, error) {
	if err := problem.validate(); err != nil {
		return Result{}, err
	}
	solver, err := newFanclSolver(problem.Loss, start, settings)
	if err != nil {
		return Result{}, err
	}
	defer solver.close()

	var result Result
	err = iterate(ctx, solver, solver.settings, []penalty.Penalty{problem.Penalty}, &result.Stats)
	result.X = solver.x.svd()
	return result, err
}

// fanclSolver is the state of Algorithm 2. Line numbers in its methods are that algorithm's.
type fanclSolver struct {
	settings Settings
	team     *dense.Team
	random   *rand.Rand
	evaluate evaluator
	tau      float64 // τ > ρ, the inverse step length
	c1       float64 // (τ − ρ)/4, the factor of the sufficient decrease in (3)

	x         Factors      // the current iterate
	loss      float64      // f(x)
	descent   Operator     // −∇f(x)
	previousV dense.Matrix // V of the iterate before x
}

// newFanclSolver checks the settings and evaluates the loss at the start. The
// caller must close the solver.
func newFanclSolver(loss Loss, start mat.Matrix, given *Settings) (*fanclSolver, error) {
	settings, err := given.withDefaults()
	if err != nil {
		return nil, err
	}
	if settings.Accelerate {
		return nil, errors.New("lowrank: FaNCL has no accelerated form; unset Settings.Accelerate")
	}
	rho := loss.Lipschitz()
	if rho == 0 {
		return nil, errors.New("lowrank: FaNCL needs the loss's Lipschitz constant; give one, or use GPG")
	}
	rows, cols := loss.Dims()
	x, err := decompose(start, rows, cols)
	if err != nil {
		return nil, err
	}

	team := dense.NewTeam(settings.Threads, nil)
	s := &fanclSolver{
		settings:  settings,
		team:      team,
		random:    rand.New(rand.NewPCG(settings.Seed, 0)),
		evaluate:  newEvaluator(team, loss),
		tau:       settings.Damping * rho,
		c1:        (settings.Damping - 1) * rho / 4,
		x:         x.factors(),
		previousV: dense.New(cols, 0),
	}
	s.loss, s.descent = s.evaluate(s.x)
	return s, nil
}

func (s *fanclSolver) close() { s.team.Close() }

func (s *fanclSolver) solution() []SVD { return []SVD{s.x.svd()} }

// advance is one iteration, lines 5 to 24. If no attempt lowers the objective
// enough, the iterate stays where it is.
func (s *fanclSolver) advance(penalties []penalty.Penalty) (before, after float64, err error) {
	p := penalties[0]
	before = s.loss + penalty.Sum(p, s.x.Sigma)
	if !isFinite(before) {
		return 0, 0, errNotFinite
	}

	// Z = X − ∇f(X)/τ (line 5).
	z := GradientStep{X: s.x, Descent: s.descent, Keep: 1, Length: 1 / s.tau}
	step := Step{Penalty: p, Length: 1 / s.tau, Powers: powerIterations}
	subspace := s.initialSubspace()
	for range maxStepAttempts {
		next, rightVectors := step.Take(s.team, z, subspace)
		loss, descent := s.evaluate(next)
		after = loss + penalty.Sum(p, next.Sigma)

		// Sufficient decrease: F(next) ≤ F(x) − c₁‖next − x‖², equation (3).
		if after <= before-s.c1*squaredDistance(s.team, next, s.x) {
			s.previousV = s.x.V
			if len(next.Sigma) == 0 {
				s.previousV = rightVectors // at rank 0, keep what the power method has found
			}
			s.x = next
			s.loss, s.descent = loss, descent
			return before, after, nil
		}
		subspace = rightVectors // line 22
	}
	return before, before, nil
}

// initialSubspace returns the power method's start (lines 6 and 7). It spans the
// last two iterates' V, which lets the rank double in a step. Random directions
// stand in where the two are too few or the same.
func (s *fanclSolver) initialSubspace() dense.Matrix {
	extra := orthonormalComplement(s.team, clone(s.previousV), s.x.V)
	if missing := s.settings.Width - extra.Cols; missing > 0 {
		extra = extra.Join(dense.Random(extra.Rows, missing, s.random))
	}
	return s.team.Orthonormalize(s.x.V.Join(extra))
}
