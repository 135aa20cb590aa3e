package lowrank

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// shrinkRule says how a step shrinks a singular value. It is all that GPG and IRNN differ in.
type shrinkRule int

const (
	proximalRule   shrinkRule = iota // GPG: by the penalty's proximal map
	reweightedRule                   // IRNN: by the penalty's slope at the current value
)

const (
	// maxBacktracks is how often a step's length may be halved.
	maxBacktracks = 60
	// lossRoundoff is the relative error allowed to the loss when a step is checked.
	lossRoundoff = 1e-13
)

var errInfiniteSlope = errors.New(
	"lowrank: IRNN cannot leave zero under a penalty whose slope there is infinite; give it a start, or use GPG")

// point is an iterate of all blocks, both as factors and multiplied out.
type point struct {
	factors []SVD
	dense   []*mat.Dense
	loss    float64
}

func (p *point) appendBlock(x SVD) {
	p.factors = append(p.factors, x)
	p.dense = append(p.dense, x.Dense())
}

// objective returns the loss plus each block's penalty.
func (p *point) objective(penalties []penalty.Penalty) float64 {
	total := p.loss
	for b, x := range p.factors {
		total += penalty.Sum(penalties[b], x.Sigma)
	}
	return total
}

// fullSVDSolver is the state of GPG, IRNN and IRNN-PS.
type fullSVDSolver struct {
	problem    BlockProblem
	rule       shrinkRule
	accelerate bool

	current, previous point
	momentumSteps     int          // iterations since the momentum was last dropped
	grad              []*mat.Dense // each block's gradient, at the point that a step starts from
	tau               []float64    // each block's inverse step length
}

func newFullSVDSolver(
	problem BlockProblem, start []mat.Matrix, settings Settings, rule shrinkRule,
) (*fullSVDSolver, error) {
	s := &fullSVDSolver{problem: problem, rule: rule, accelerate: settings.Accelerate}
	for b, block := range problem.Blocks {
		x, err := decompose(start[b], block.Rows, block.Cols)
		if err != nil {
			return nil, err
		}
		if rule == reweightedRule && x.Rank() == 0 && math.IsInf(block.Penalty.Supergradient(0, 0), 1) {
			return nil, errInfiniteSlope
		}
		s.current.appendBlock(x)
		s.grad = append(s.grad, mat.NewDense(block.Rows, block.Cols, nil))
		s.tau = append(s.tau, settings.Damping*cmp.Or(block.Lipschitz, 1))
	}
	s.current.loss = problem.Func(s.current.dense)
	return s, nil
}

func (s *fullSVDSolver) solution() []SVD { return s.current.factors }

func (s *fullSVDSolver) advance(penalties []penalty.Penalty) (before, after float64, err error) {
	before = s.current.objective(penalties)
	next, accepted := s.tryMomentum(penalties, before)
	if !accepted {
		s.momentumSteps = 0
		next, err = s.descend(s.current, penalties)
		if err != nil {
			return 0, 0, err
		}
	}
	s.previous, s.current = s.current, next
	s.momentumSteps++
	return before, next.objective(penalties), nil
}

// tryMomentum steps from the extrapolated point, and accepts the step unless it
// raises the objective. That point may lie outside the loss's domain, so an
// error only rejects the step: the plain one decides whether the run fails.
func (s *fullSVDSolver) tryMomentum(penalties []penalty.Penalty, objective float64) (next point, accepted bool) {
	if !s.accelerate || s.momentumSteps == 0 {
		return point{}, false
	}
	next, err := s.descend(s.extrapolate(), penalties)
	if err != nil || next.objective(penalties) > objective {
		return point{}, false
	}
	return next, true
}

// extrapolate returns Nesterov's point X + t/(t+3)·(X − previous X), without its factors.
func (s *fullSVDSolver) extrapolate() point {
	momentum := float64(s.momentumSteps) / float64(s.momentumSteps+3)
	var ahead point
	for b, x := range s.current.dense {
		var y mat.Dense
		y.Sub(x, s.previous.dense[b])
		y.Scale(momentum, &y)
		y.Add(&y, x)
		ahead.dense = append(ahead.dense, &y)
	}
	ahead.loss = s.problem.Func(ahead.dense)
	return ahead
}

// descend takes a proximal gradient step, and halves its length until the
// loss lies under the quadratic bound that the step minimised.
func (s *fullSVDSolver) descend(from point, penalties []penalty.Penalty) (point, error) {
	if err := s.updateGradients(from); err != nil {
		return point{}, err
	}
	tau := slices.Clone(s.tau)
	for range maxBacktracks {
		next, err := s.proximalStep(from, penalties, tau)
		if err != nil {
			return point{}, err
		}
		if next.loss <= s.quadraticBound(from, next, tau) {
			s.tau = tau
			return next, nil
		}
		floats.Scale(2, tau)
	}
	return point{}, errors.New("lowrank: no step length lowers the loss; check that Grad is the gradient of Func")
}

func (s *fullSVDSolver) updateGradients(at point) error {
	for _, grad := range s.grad {
		grad.Zero()
	}
	s.problem.Grad(s.grad, at.dense)
	for _, grad := range s.grad {
		if !isFinite(at.loss + mat.Sum(grad)) {
			return errNotFinite
		}
	}
	return nil
}

// proximalStep shrinks the singular values of each block's X − ∇f(X)/τ.
func (s *fullSVDSolver) proximalStep(from point, penalties []penalty.Penalty, tau []float64) (point, error) {
	var next point
	for b, x := range from.dense {
		var z mat.Dense
		z.Scale(-1/tau[b], s.grad[b])
		z.Add(&z, x)
		factors, err := shrinkSVD(&z, s.shrinker(b, penalties[b], 1/tau[b]))
		if err != nil {
			return point{}, err
		}
		next.appendBlock(factors)
	}
	next.loss = s.problem.Func(next.dense)
	return next, nil
}

// quadraticBound returns f(X) + ⟨∇f(X), D⟩ + τ‖D‖²/2 for the move D from one
// point to the next (IRNN, equation (19)), plus room for rounding.
func (s *fullSVDSolver) quadraticBound(from, next point, tau []float64) float64 {
	bound := from.loss
	magnitude := math.Abs(from.loss) // the size of the loss's terms, to which its rounding error is relative
	for b, x := range from.dense {
		var difference mat.Dense
		difference.Sub(next.dense[b], x)
		move := entries(&difference)
		bound += floats.Dot(entries(s.grad[b]), move) + tau[b]/2*floats.Dot(move, move)
		magnitude += mat.Norm(s.grad[b], 2) * mat.Norm(x, 2)
	}
	return bound + lossRoundoff*magnitude
}

// shrinker returns the rule for block b. IRNN's weights are the supergradients
// at the current singular values (IRNN, equation (14)).
func (s *fullSVDSolver) shrinker(b int, p penalty.Penalty, step float64) shrinkFunc {
	if s.rule == proximalRule {
		return func(i int, sigma float64) float64 { return p.Prox(i, sigma, step) }
	}
	currentSigma := s.current.factors[b].Sigma
	return func(i int, sigma float64) float64 {
		current := 0.0
		if i < len(currentSigma) {
			current = currentSigma[i]
		}
		return sigma - step*p.Supergradient(i, current)
	}
}
