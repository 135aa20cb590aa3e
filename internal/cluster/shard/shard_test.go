package shard

import (
	"fmt"
	"math"
	"testing"
)

// Stores and clients depend on the rule. The hash is XXH64's published value for "a".
func TestTheOwnerIsTheHashModuloTheCount(t *testing.T) {
	const hash uint64 = 0xd24ec4f1a98c6e5b
	for count := 1; count < 20; count++ {
		if got := (Shard{Count: count}).Owner("a"); uint64(got) != hash%uint64(count) {
			t.Errorf("of %d shards, the owner is %d", count, got)
		}
	}
}

func TestNumberedUsersAreSpreadEvenly(t *testing.T) {
	const each = 10_000
	for _, count := range []int{2, 3, 8} {
		shares := make([]float64, count)
		for n := range each * count {
			shares[Shard{Count: count}.Owner(fmt.Sprint(n*count))]++
		}
		for number, got := range shares {
			if math.Abs(got/each-1) > 0.04 {
				t.Errorf("shard %d of %d has %v users, want about %d", number, count, got, each)
			}
		}
	}
}
