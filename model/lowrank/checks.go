package lowrank

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// checkMatrix reports a matrix that is missing, empty or not finite.
func checkMatrix(name string, m mat.Matrix) error {
	if isEmpty(m) {
		return fmt.Errorf("lowrank: %s is missing or empty", name)
	}
	rows, cols := m.Dims()
	for i := range rows {
		for j := range cols {
			if value := m.At(i, j); !isFinite(value) {
				return fmt.Errorf("lowrank: %s has %v at row %d, column %d; every entry must be finite",
					name, value, i, j)
			}
		}
	}
	return nil
}

func isEmpty(m mat.Matrix) bool {
	if m == nil {
		return true
	}
	if pointer, ok := m.(*mat.Dense); ok && pointer == nil {
		return true
	}
	rows, cols := m.Dims()
	return rows == 0 || cols == 0
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func checkPenalty(p penalty.Penalty) error {
	if p == nil {
		return errors.New("lowrank: no penalty was given; package penalty has them")
	}
	return p.Validate()
}
