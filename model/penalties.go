package model

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"fancl/model/penalty"
)

// Penalties lists the names that Options.Penalty takes.
func Penalties() []string {
	return []string{"lsp", "nuclear", "capped-l1", "scad", "mcp", "logarithm", "geman", "laplace", "etp"}
}

func checkPenalty(name string) error {
	if slices.Contains(Penalties(), name) {
		return nil
	}
	return fmt.Errorf("model: there is no penalty %q; choose one of %s", name, strings.Join(Penalties(), ", "))
}

// newPenalty returns a penalty whose slope is lambda at zero, and about half
// that at theta.
func newPenalty(name string, lambda, theta float64) penalty.Penalty {
	const floor = 0.2
	bent, straight := (1-floor)*lambda, penalty.Nuclear{Lambda: floor * lambda}
	switch name {
	case "nuclear":
		return penalty.Nuclear{Lambda: lambda}
	case "capped-l1":
		return floored{penalty.CappedL1{Lambda: bent, Theta: theta}, straight}
	case "scad":
		return floored{penalty.SCAD{Lambda: bent, Theta: 2 + 1.6*theta/bent}, straight}
	case "mcp":
		return floored{penalty.MCP{Lambda: bent, Theta: 1.6 * theta / bent}, straight}
	case "logarithm":
		return penalty.Logarithm{Lambda: lambda * theta * math.Log1p(1/theta), Gamma: 1 / theta}
	case "etp":
		return floored{penalty.ETP{Lambda: -bent * theta * math.Expm1(-1/theta), Gamma: 1 / theta}, straight}
	case "geman":
		return penalty.Geman{Lambda: lambda * 2.4 * theta, Gamma: 2.4 * theta}
	case "laplace":
		return floored{penalty.Laplace{Lambda: bent * theta, Gamma: theta}, straight}
	default:
		return penalty.LSP{Lambda: lambda * theta, Theta: theta}
	}
}

// floored adds some nuclear norm to a penalty that flattens out. The slope is a
// row's ridge, and without one a user with few ratings has no solution.
type floored struct {
	penalty.Penalty
	floor penalty.Nuclear
}

func (f floored) Value(i int, sigma float64) float64 {
	return f.Penalty.Value(i, sigma) + f.floor.Value(i, sigma)
}

func (f floored) Supergradient(i int, sigma float64) float64 {
	return f.Penalty.Supergradient(i, sigma) + f.floor.Lambda
}

func (f floored) Prox(i int, sigma, step float64) float64 {
	return f.Penalty.Prox(i, f.floor.Prox(i, sigma, step), step)
}

func (f floored) Threshold(i int, step float64) float64 {
	return f.Penalty.Threshold(i, step) + step*f.floor.Lambda
}
