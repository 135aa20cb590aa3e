package itemset

import (
	"math/rand/v2"
	"testing"
)

func TestASetEqualsAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var set Set
	for _, size := range []int{0, 1, 5000, 30} {
		set.Reset(random.IntN(3))
		numbers := map[int32]int32{}
		for range size {
			item := int32(random.IntN(size)) << (random.IntN(2) * 16)
			if got := set.Number(item); got != numbers[item] {
				t.Fatalf("item %d has the number %d, want %d", item, got, numbers[item])
			}
			if numbers[item] == 0 {
				numbers[item] = int32(len(numbers) + 1)
			}
			set.Reserve(1)
			if got := set.Add(item); got != numbers[item] {
				t.Fatalf("item %d gets the number %d, want %d", item, got, numbers[item])
			}
		}
		if set.Number(1<<30) != 0 {
			t.Errorf("a set of %d has an item that was never added", size)
		}
	}
}
