package factor

import (
	"math"

	"fancl/model/penalty"
)

// Penalties lists the names of the penalties. The first is the default.
func Penalties() []string {
	return []string{"lsp", "nuclear", "capped-l1", "scad", "mcp", "logarithm", "geman", "laplace", "etp"}
}

// newPenalty returns the named penalty, scaled so that its slope is lambda at
// zero and about half that at theta.
func newPenalty(name string, lambda, theta float64) penalty.Penalty {
	const nuclearShare = 0.2
	curved := (1 - nuclearShare) * lambda
	withNuclear := func(p penalty.Penalty) penalty.Penalty {
		return plusNuclear{Penalty: p, nuclear: penalty.Nuclear{Lambda: nuclearShare * lambda}}
	}
	switch name {
	case "nuclear":
		return penalty.Nuclear{Lambda: lambda}
	case "capped-l1":
		return withNuclear(penalty.CappedL1{Lambda: curved, Theta: theta})
	case "scad":
		return withNuclear(penalty.SCAD{Lambda: curved, Theta: 2 + 1.6*theta/curved})
	case "mcp":
		return withNuclear(penalty.MCP{Lambda: curved, Theta: 1.6 * theta / curved})
	case "logarithm":
		return penalty.Logarithm{Lambda: lambda * theta * math.Log1p(1/theta), Gamma: 1 / theta}
	case "etp":
		return withNuclear(penalty.ETP{Lambda: -curved * theta * math.Expm1(-1/theta), Gamma: 1 / theta})
	case "geman":
		return penalty.Geman{Lambda: lambda * 2.4 * theta, Gamma: 2.4 * theta}
	case "laplace":
		return withNuclear(penalty.Laplace{Lambda: curved * theta, Gamma: theta})
	default:
		return penalty.LSP{Lambda: lambda * theta, Theta: theta}
	}
}

// plusNuclear adds some nuclear norm to a penalty that flattens out. The slope is
// a row's ridge, and without a ridge a user with few ratings has no solution.
type plusNuclear struct {
	penalty.Penalty // the curved part
	nuclear         penalty.Nuclear
}

func (p plusNuclear) Value(i int, sigma float64) float64 {
	return p.Penalty.Value(i, sigma) + p.nuclear.Value(i, sigma)
}

func (p plusNuclear) Supergradient(i int, sigma float64) float64 {
	return p.Penalty.Supergradient(i, sigma) + p.nuclear.Lambda
}

func (p plusNuclear) Prox(i int, sigma, step float64) float64 {
	return p.Penalty.Prox(i, p.nuclear.Prox(i, sigma, step), step)
}

func (p plusNuclear) Threshold(i int, step float64) float64 {
	return p.Penalty.Threshold(i, step) + step*p.nuclear.Lambda
}
