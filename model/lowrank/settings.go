package lowrank

import (
	"cmp"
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

// withDefaults returns a validated copy with the defaults filled in. s may be nil.
func (s *Settings) withDefaults() (Settings, error) {
	var filled Settings
	if s != nil {
		filled = *s
	}
	filled.MaxIterations = cmp.Or(filled.MaxIterations, 1000)
	filled.Tolerance = cmp.Or(filled.Tolerance, 1e-6)
	filled.Decay = cmp.Or(filled.Decay, 0.9)
	filled.Damping = cmp.Or(filled.Damping, 1.1)
	filled.Width = cmp.Or(filled.Width, 5)
	return filled, filled.validate()
}

// validate reports every field that is out of range.
func (s Settings) validate() error {
	check := func(field string, value float64, ok bool, want string) error {
		if ok && isFinite(value) {
			return nil
		}
		return fmt.Errorf("lowrank: Settings.%s must be %s, not %v", field, want, value)
	}
	return errors.Join(
		check("MaxIterations", float64(s.MaxIterations), s.MaxIterations > 0, "positive"),
		check("Tolerance", s.Tolerance, s.Tolerance > 0, "positive and finite"),
		check("InitialLambda", s.InitialLambda, s.InitialLambda >= 0, "finite and 0 or more"),
		check("Decay", s.Decay, s.Decay > 0 && s.Decay < 1, "between 0 and 1"),
		check("Damping", s.Damping, s.Damping > 1, "finite and above 1"),
		check("Width", float64(s.Width), s.Width > 0, "positive"),
	)
}

// penaltiesAt returns the penalties of iteration t under continuation, and
// whether all have reached their targets:
//
//	λᵗ = λ + (λ⁰ − λ)·νᵗ    (FaNCL, Algorithm 2, line 4)
func (s Settings) penaltiesAt(t int, targets []penalty.Penalty) (penalties []penalty.Penalty, final bool) {
	const (
		targetShare  = 1e-3  // a gap below this share of λ is closed at once
		initialShare = 1e-12 // and so is one below this share of λ⁰, or λ = 0 would never be reached
	)
	final = true
	for _, p := range targets {
		lambda := p.Strength()
		gap := (s.InitialLambda - lambda) * math.Pow(s.Decay, float64(t))
		negligible := max(targetShare*lambda, initialShare*s.InitialLambda)
		if gap > negligible {
			p = p.WithLambda(lambda + gap)
			final = false
		}
		penalties = append(penalties, p)
	}
	return penalties, final
}
