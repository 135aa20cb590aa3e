package main

import (
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// inParallel returns the results of do for 0 to count-1.
func inParallel[T any](count int, do func(n int) (T, error)) ([]T, error) {
	results := make([]T, count)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for n := range count {
		group.Go(func() (err error) {
			results[n], err = do(n)
			return err
		})
	}
	return results, group.Wait()
}

// outcome has the figures of a trial. Each experiment fills those that it has.
type outcome struct {
	nmse     float64 // ‖X − truth‖ / ‖truth‖, which is what the FaNCL paper calls so
	rank     float64
	lambda   float64
	accuracy float64 // a share
}

// meanOutcome runs a trial for each seed from 0, and averages their figures.
func meanOutcome(trials int, trial func(seed int) (outcome, error)) (outcome, error) {
	outcomes, err := inParallel(trials, trial)
	mean := func(of func(outcome) float64) float64 {
		var sum float64
		for _, o := range outcomes {
			sum += of(o)
		}
		return sum / float64(trials)
	}
	return outcome{
		nmse:     mean(func(o outcome) float64 { return o.nmse }),
		rank:     mean(func(o outcome) float64 { return o.rank }),
		lambda:   mean(func(o outcome) float64 { return o.lambda }),
		accuracy: mean(func(o outcome) float64 { return o.accuracy }),
	}, err
}

// choose returns the candidate of least cost.
func choose[T any](candidates []T, cost func(T) (float64, error)) (best T, err error) {
	least := math.Inf(1)
	for _, candidate := range candidates {
		c, err := cost(candidate)
		if err != nil {
			return best, err
		}
		if c < least {
			best, least = candidate, c
		}
	}
	return best, nil
}
