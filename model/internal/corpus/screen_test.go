package corpus

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/internal/training/rows"
	"fancl/model/dense"
)

var alone = dense.NewTeam(1, nil)

func TestLimitsKeepUnusualScalesWhole(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	mostly := func(usual, rare float32, rareShare float64) func() float32 {
		return func() float32 {
			if random.Float64() < rareShare {
				return rare
			}
			return usual
		}
	}
	for name, draw := range map[string]func() float32{
		"a rare thumb down":  mostly(1, -1, 0.002),
		"a rare 0":           mostly(100, 0, 0.002),
		"a rare 100":         mostly(0, 100, 0.002),
		"a rare single star": mostly(5, 1, 0.002),
		"a few tens":         mostly(1, 10, 0.02),
		"1 or 100":           mostly(1, 100, 0.4),
		"all 0":              mostly(0, 0, 0),
		"normal":             func() float32 { return float32(random.NormFloat64()) },
		"negative":           func() float32 { return -random.Float32() },
		"tiny":               func() float32 { return 1e-20 * random.Float32() },
		"vast":               func() float32 { return math.MaxFloat32 * random.Float32() },
	} {
		values := make([]float32, 20_000)
		for i := range values {
			values[i] = draw()
		}
		index := [][]int32{make([]int32, len(values))}
		limits := findLimits(alone, Source{Reader: rows.Slices{Index: index, Values: [][]float32{values}}}, Options{})
		if !limits.containAll(values) {
			t.Errorf("%s: %v to %v gets the limits %v", name, slices.Min(values), slices.Max(values), limits)
		}
	}
}

func TestWhoIsACrawler(t *testing.T) {
	const users, items = 5000, 4000
	random := rand.New(rand.NewPCG(1, 2))
	person := func(count int) (index []int32) { // favors low numbers
		for len(index) < count {
			item := int32(items * math.Pow(random.Float64(), 3))
			if !slices.Contains(index, item) {
				index = append(index, item)
			}
		}
		return index
	}
	blind := func(count int) (index []int32) {
		for _, item := range random.Perm(items)[:count] {
			index = append(index, int32(item))
		}
		return index
	}
	for name, c := range map[string]struct {
		busyCount int // of every 20th user
		index     []int32
		crawler   bool
	}{
		"every item":                    {300, blind(items), true},
		"most items":                    {300, blind(items * 6 / 10), true},
		"a busy person":                 {300, person(items / 2), false},
		"a fan of the obscure":          {300, blind(500), false},
		"far beyond the busiest person": {20, blind(500), true},
	} {
		source := rows.Slices{Index: [][]int32{c.index}, Values: make([][]float32, users+1)}
		for u := range users {
			count := 15
			if u%20 == 0 {
				count = c.busyCount
			}
			source.Index = append(source.Index, person(count))
		}
		found := findCrawlers(alone, nil, Source{Reader: source, Items: make([]string, items)})
		if c.crawler && !slices.Equal(found, []int{0}) || !c.crawler && found != nil {
			t.Errorf("%s: found %v", name, found)
		}
	}
}
