package rule

import (
	"cmp"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"fancl/store"
)

func TestRemainderIsThatOfPackageMath(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	numbers := []float64{0, 1, -1, 7, 0.1, 1e300, math.MaxFloat64, math.SmallestNonzeroFloat64}
	for range 60 {
		numbers = append(numbers, float64(random.IntN(200)-100), math.Ldexp(random.Float64()-0.5, random.IntN(2098)-1074))
	}
	for _, a := range numbers {
		for _, b := range numbers {
			if got, want := remainder(a, b), math.Mod(a, b); cmp.Compare(got, want) != 0 {
				t.Fatalf("%g %% %g is %g, want %g", a, b, got, want)
			}
		}
	}
}

// BenchmarkCostlyBoosts times one item under as many of each costly operator as a rule may have.
func BenchmarkCostlyBoosts(b *testing.B) {
	item := &store.Description{Attributes: map[string]any{"p": 7.3, "tiny": 3e-308}}
	for _, term := range []string{"p*p", "1e300%p", "1e308%tiny", "p**p", "tiny**0.9"} {
		boost, err := NewBoost(strings.Repeat(term+"+", 23) + term)
		if err != nil {
			b.Fatal(err)
		}
		b.Run(term, func(b *testing.B) {
			for b.Loop() {
				boost.Factor("7", item)
			}
		})
	}
}
