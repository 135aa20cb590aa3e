package lowrank

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"fancl/model/penalty"
)

// Settings controls a solver. A nil pointer or a zero field gives the default.
type Settings struct {
	// MaxIterations limits the run. The default is 1000.
	MaxIterations int
	// Tolerance ends the run when an iteration at the penalty's own Lambda
	// lowers the objective by less than this share. The default is 1e-6.
	Tolerance float64

	// InitialLambda turns on continuation, which nonconvex penalties need to
	// avoid poor local minima. λ starts here, and each iteration multiplies
	// its distance to the penalty's Lambda by Decay until it is within 0.1 %.
	// A good value just keeps the first iterate at zero. The default, like
	// any value below Lambda, is no continuation.
	InitialLambda float64
	// Decay lies strictly between 0 and 1. The default is 0.9.
	Decay float64

	// Damping is the inverse step length as a multiple of the Lipschitz
	// constant. It must exceed 1. The default is 1.1.
	Damping float64
	// Accelerate adds Nesterov's momentum to GPG, IRNN and IRNN-PS, and drops
	// it in any iteration where it would raise the objective. The papers do
	// without it. FaNCL and RobustPCA refuse it.
	Accelerate bool

	// Width is the number of random directions that FaNCL and RobustPCA start
	// from. It does not limit the rank. The default is 5.
	Width int
	// Seed selects those directions. Equal seeds give equal results.
	Seed uint64
	// Threads limits the goroutines of FaNCL and RobustPCA, and does not change
	// their results. The default is GOMAXPROCS.
	Threads int

	// Monitor, if set, sees each iteration and ends the run by returning true.
	Monitor func(Iteration) (stop bool)
}

// Iteration is what a Monitor sees.
type Iteration struct {
	Number    int     // from 1
	Lambda    float64 // of the first block
	Objective float64
	X         []SVD // one for each low-rank block; not to be changed
}

// Status says why a solver stopped.
type Status int

// The reasons to stop.
const (
	Converged      Status = iota + 1 // the objective fell by less than Tolerance
	IterationLimit                   // MaxIterations were run
	Stopped                          // the Monitor asked for it
	Canceled                         // the context ended; its error is returned too
	Failed                           // the returned error says why
)

// String returns the status in words.
func (s Status) String() string {
	if s < Converged || s > Failed {
		return "not run"
	}
	return [...]string{"converged", "iteration limit", "stopped", "canceled", "failed"}[s-Converged]
}

// Stats describes a run.
type Stats struct {
	Status Status
	// Objective has the value after each iteration, at that iteration's λ.
	// Rounding aside, it never rises.
	Objective []float64
}

// Result is the outcome of [GPG], [IRNN] or [FaNCL]. A run that was canceled
// or failed midway returns its last iterate along with the error.
type Result struct {
	X SVD
	Stats
}

// resolved returns a validated copy with the defaults filled in.
func (s *Settings) resolved() (Settings, error) {
	var r Settings
	if s != nil {
		r = *s
	}
	r.MaxIterations = cmp.Or(r.MaxIterations, 1000)
	r.Tolerance = cmp.Or(r.Tolerance, 1e-6)
	r.Decay = cmp.Or(r.Decay, 0.9)
	r.Damping = cmp.Or(r.Damping, 1.1)
	r.Width = cmp.Or(r.Width, 5)
	var problems []error
	need := func(ok bool, field, rule string, value float64) {
		if !ok || !isFinite(value) {
			problems = append(problems, fmt.Errorf("lowrank: Settings.%s must be %s, not %v", field, rule, value))
		}
	}
	need(r.MaxIterations > 0, "MaxIterations", "positive", float64(r.MaxIterations))
	need(r.Tolerance > 0, "Tolerance", "positive and finite", r.Tolerance)
	need(r.InitialLambda >= 0, "InitialLambda", "finite and 0 or more", r.InitialLambda)
	need(r.Decay > 0 && r.Decay < 1, "Decay", "between 0 and 1", r.Decay)
	need(r.Damping > 1, "Damping", "finite and above 1", r.Damping)
	need(r.Width > 0, "Width", "positive", float64(r.Width))
	return r, errors.Join(problems...)
}

// continued returns the penalty of iteration t, and whether that is the target.
func (s Settings) continued(target penalty.Penalty, t int) (penalty.Penalty, bool) {
	lambda := target.Strength()
	gap := (s.InitialLambda - lambda) * math.Pow(s.Decay, float64(t))
	if gap <= max(1e-3*lambda, 1e-12*s.InitialLambda) {
		return target, true
	}
	return target.WithLambda(lambda + gap), false
}

// method is one solver's iteration.
type method interface {
	// advance takes one step under the given penalties, one for each block,
	// and returns the objective under them before and after it.
	advance(penalties []penalty.Penalty) (before, after float64, err error)
	solution() []SVD
}

var errNotFinite = errors.New("lowrank: the loss or its gradient is not finite; check them and the scale of the data")

// iterate is the outer loop of every solver. It appends to stats, so that a
// second phase can continue a first.
func (s Settings) iterate(ctx context.Context, m method, targets []penalty.Penalty, stats *Stats) error {
	penalties := make([]penalty.Penalty, len(targets))
	for t := len(stats.Objective) + 1; t <= s.MaxIterations; t++ {
		if err := ctx.Err(); err != nil {
			stats.Status = Canceled
			return err
		}
		arrived := true
		for b, target := range targets {
			var atTarget bool
			penalties[b], atTarget = s.continued(target, t)
			arrived = arrived && atTarget
		}
		before, after, err := m.advance(penalties)
		if err == nil && !isFinite(after) {
			err = errNotFinite
		}
		if err != nil {
			stats.Status = Failed
			return err
		}
		stats.Objective = append(stats.Objective, after)
		if s.Monitor != nil && s.Monitor(Iteration{Number: t, Lambda: penalties[0].Strength(), Objective: after, X: m.solution()}) {
			stats.Status = Stopped
			return nil
		}
		if arrived && before-after <= s.Tolerance*math.Abs(before) {
			stats.Status = Converged
			return nil
		}
	}
	stats.Status = IterationLimit
	return nil
}
