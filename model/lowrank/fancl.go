package lowrank

import (
	"context"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/penalty"
)

// FaNCL solves a problem by Algorithm 2 of the FaNCL paper. With a [Completion]
// loss an iteration costs O(k·observed + k²·(rows + cols)) at rank k, and no
// matrix of rows × cols is formed. Any other loss costs O(k·rows·cols). A nil
// start is the zero matrix.
func FaNCL(ctx context.Context, problem Problem, start mat.Matrix, settings *Settings) (Result, error) {
	if err := problem.validate(); err != nil {
		return Result{}, err
	}
	m, err := newFancl(problem.Loss, start, settings)
	if err != nil {
		return Result{}, err
	}
	defer m.team.Close()
	var result Result
	err = m.settings.iterate(ctx, m, []penalty.Penalty{problem.Penalty}, &result.Stats)
	result.X = m.x.svd()
	return result, err
}

type fancl struct {
	settings Settings
	team     *dense.Team
	random   *rand.Rand
	evaluate evaluator
	tau, c1  float64

	x        Factors
	previous dense.Matrix // V of the iterate before x
	loss     float64      // at x
	descent  Operator     // minus the gradient there
}

func newFancl(loss Loss, start mat.Matrix, settings *Settings) (*fancl, error) {
	s, err := settings.resolved()
	switch {
	case err != nil:
		return nil, err
	case s.Accelerate:
		return nil, errors.New("lowrank: FaNCL has no accelerated form; unset Settings.Accelerate")
	case loss.Lipschitz() == 0:
		return nil, errors.New("lowrank: FaNCL needs the loss's Lipschitz constant; give one, or use GPG")
	}
	rows, cols := loss.Dims()
	x, err := decompose(start, rows, cols)
	if err != nil {
		return nil, err
	}
	m := &fancl{settings: s, team: dense.NewTeam(s.Threads, nil), random: rand.New(rand.NewPCG(s.Seed, 0)), x: x.factors(), previous: dense.New(cols, 0)}
	m.tau, m.c1 = s.Damping*loss.Lipschitz(), (s.Damping-1)*loss.Lipschitz()/4
	m.evaluate = newEvaluator(m.team, loss)
	m.loss, m.descent = m.evaluate(m.x)
	return m, nil
}

func (m *fancl) solution() []SVD { return []SVD{m.x.svd()} }

// start spans the last two iterates' V, which lets the rank double in a step.
// Random directions stand in where the two are too few or the same.
func (m *fancl) start() dense.Matrix {
	extra := m.team.Orthonormalize(offSubspace(m.team, m.previous.Columns(m.previous.Cols), m.x.V))
	if missing := m.settings.Width - extra.Cols; missing > 0 {
		extra = extra.Join(dense.Random(extra.Rows, missing, m.random))
	}
	return m.team.Orthonormalize(m.x.V.Join(extra))
}

func (m *fancl) advance(penalties []penalty.Penalty) (before, after float64, err error) {
	// The paper's loop has no bound. Past a few tries, only rounding keeps a step from passing.
	const powers, tries = 3, 6
	p := penalties[0]
	if before = m.loss + penalty.Sum(p, m.x.Sigma); !isFinite(before) {
		return 0, 0, errNotFinite
	}
	z, start := GradientStep{X: m.x, Descent: m.descent, Keep: 1, Length: 1 / m.tau}, m.start()
	for range tries {
		next, seen := Step{Penalty: p, Length: 1 / m.tau, Powers: powers}.Take(m.team, z, start)
		loss, descent := m.evaluate(next)
		if after = loss + penalty.Sum(p, next.Sigma); after <= before-m.c1*squaredDistance(m.team, next, m.x) {
			if m.previous = m.x.V; len(next.Sigma) == 0 {
				m.previous = seen
			}
			m.x, m.loss, m.descent = next, loss, descent
			return before, after, nil
		}
		start = seen
	}
	return before, before, nil
}

// offSubspace takes from m, in place, its part in the span of an orthonormal basis.
func offSubspace(team *dense.Team, m, basis dense.Matrix) dense.Matrix {
	shadow := team.TMul(basis, m)
	shadow.Scale(-1)
	team.MulAdd(m, basis, shadow)
	return m
}

// squaredDistance returns ‖a − b‖² from the factors. It splits b along and
// across a.V, as the paper's difference of norms would cancel in float32.
func squaredDistance(team *dense.Team, a, b Factors) (sum float64) {
	along, overlap := scaledColumns(a.U, a.Sigma), team.TMul(b.V, a.V)
	overlap.Scale(-1)
	team.MulAdd(along, scaledColumns(b.U, b.Sigma), overlap)
	for _, part := range []dense.Matrix{along, offSubspace(team, scaledColumns(b.V, b.Sigma), a.V)} {
		for _, value := range part.Data {
			sum += float64(value) * float64(value)
		}
	}
	return sum
}

func scaledColumns(m dense.Matrix, by []float64) dense.Matrix {
	m = m.Columns(m.Cols)
	m.ScaleColumns(func(k int) float64 { return by[k] })
	return m
}

func (s SVD) factors() Factors {
	rows, cols := s.Dims()
	if s.Rank() == 0 {
		return Factors{U: dense.New(rows, 0), V: dense.New(cols, 0)}
	}
	return Factors{U: dense.FromFunc(rows, s.Rank(), s.U.At), V: dense.FromFunc(cols, s.Rank(), s.V.At), Sigma: s.Sigma}
}

func (f Factors) svd() SVD {
	x := SVD{Sigma: f.Sigma, rows: f.U.Rows, cols: f.V.Rows}
	widen := func(m dense.Matrix) *mat.Dense {
		wide := mat.NewDense(m.Rows, m.Cols, nil)
		wide.Apply(func(i, j int, _ float64) float64 { return m.At(i, j) }, wide)
		return wide
	}
	if len(f.Sigma) > 0 {
		x.U, x.V = widen(f.U), widen(f.V)
	}
	return x
}
