package best

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestEveryWayToPickEqualsASort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var collector Collector[Entry]
	for range 500 {
		n := 1 + random.IntN(60)
		entries := make([]Entry, random.IntN(400))
		ResetEntries(&collector, n)
		general := NewCollector(n, 0, func(a, b Entry) int { return cmp.Compare(b, a) })
		for i, item := range random.Perm(len(entries)) {
			score := float32(1 + random.IntN(50)) // with many ties
			entries[i] = NewEntry(int32(item), score)
			general.Add(entries[i])
			if score >= collector.Floor().Score() {
				collector.Add(entries[i])
			}
		}
		all := slices.Sorted(slices.Values(entries))
		slices.Reverse(all)
		want := all[:min(n, len(all))]
		for way, got := range [][]Entry{Sorted(slices.Clone(entries), n), collector.Sorted(), general.Sorted()} {
			if !slices.Equal(got, want) {
				t.Fatalf("the best %d of %d differ in way %d", n, len(entries), way)
			}
		}

		for len(want) < len(all) && all[len(want)].Score() == want[len(want)-1].Score() {
			want = all[:len(want)+1]
		}
		if got := SelectWithTies(entries, n); !slices.Equal(Sorted(got, len(got)), want) {
			t.Fatalf("the best %d of %d with ties differ", n, len(entries))
		}
	}
}
