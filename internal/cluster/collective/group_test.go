package collective_test

import (
	"context"
	"slices"
	"testing"

	"fancl/internal/cluster/collective"
	"fancl/internal/testutil/workers"
)

func TestEveryWorkerGetsTheSum(t *testing.T) {
	for _, length := range []int{0, 1, 2, 100, 1<<20 + 5} {
		workers.Run(t.Context(), 3, func(_ context.Context, g *collective.Group) {
			values, want := make([]int, length), make([]int, length)
			for i := range values {
				values[i] = i * (g.Worker() + 1)
				want[i] = i * (1 + 2 + 3)
			}
			collective.Sum(g, values)
			if !slices.Equal(values, want) || g.Err() != nil {
				t.Errorf("worker %d has a wrong sum of %d values, and the error %v", g.Worker(), length, g.Err())
			}
		})
	}
}

func TestValuesArriveByWorker(t *testing.T) {
	workers.Run(t.Context(), 3, func(_ context.Context, g *collective.Group) {
		me := g.Worker()
		if got := collective.AllGather(g, me); !slices.Equal(got, []int{0, 1, 2}) {
			t.Errorf("worker %d gathered %v", me, got)
		}
		got := collective.AllToAll(g, []int{me, 10 + me, 20 + me})
		if !slices.Equal(got, []int{10 * me, 10*me + 1, 10*me + 2}) {
			t.Errorf("worker %d got %v", me, got)
		}
	})
}

func TestWorkersOutOfStepAreCancelled(t *testing.T) {
	workers.Run(t.Context(), 2, func(ctx context.Context, g *collective.Group) {
		collective.Sum(g, make([]float32, 10+10*g.Worker()))
		if g.Err() == nil || ctx.Err() == nil {
			t.Errorf("worker %d went on, with the error %v", g.Worker(), g.Err())
		}
	})
}
