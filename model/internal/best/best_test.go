package best

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestEveryWayToPickEqualsASort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var collector Collector
	for range 500 {
		n := 1 + random.IntN(60)
		entries := make([]Entry, random.IntN(400))
		collector.Reset(n)
		for i, item := range random.Perm(len(entries)) {
			score := float32(1 + random.IntN(50)) // with many ties
			entries[i] = NewEntry(int32(item), score)
			if score >= collector.Floor() {
				collector.Add(int32(item), score)
			}
		}
		all := slices.Sorted(slices.Values(entries))
		slices.Reverse(all)
		want := all[:min(n, len(all))]
		if !slices.Equal(Sorted(slices.Clone(entries), n), want) || !slices.Equal(collector.Sorted(), want) {
			t.Fatalf("the best %d of %d differ", n, len(entries))
		}

		for len(want) < len(all) && all[len(want)].Score() == want[len(want)-1].Score() {
			want = all[:len(want)+1]
		}
		if got := SelectWithTies(entries, n); !slices.Equal(Sorted(got, len(got)), want) {
			t.Fatalf("the best %d of %d with ties differ", n, len(entries))
		}
	}
}
