package kernel

import "math"

// Likely returns a probe whose screen is tighter, and no longer certain. Rounding errors point in no
// special direction, so their product with a vector is about 1/√columns of the bound. It allows for
// three times that, and so rules out about one in a thousand of the rows that only just reach a floor.
func (p Probe) Likely() Probe {
	const deviations = 3
	share := float32(min(1, deviations/math.Sqrt(float64(len(p.codes)))))
	p.reach *= share
	p.slack *= share
	return p
}
