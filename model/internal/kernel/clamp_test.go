package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestClampEqualsItsFormulaAndStopsAtTheEnd(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for width := Lanes; width <= 4*Lanes; width += Lanes {
		got := make([]float32, width+Lanes)
		for j := range got {
			got[j] = float32(2 * random.NormFloat64())
		}
		want := slices.Clone(got)
		for j := range width {
			want[j] = (min(max(want[j], -1), 2) - 0.5) * 3
		}
		Clamp(got[:width], -1, 2, 0.5, 3)
		if !slices.Equal(got, want) {
			t.Errorf("width %d:\n got %v\nwant %v", width, got, want)
		}
	}
}
