package wait

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestASleepEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		start := time.Now()
		if !Sleep(ctx, 2*time.Second) || time.Since(start) != 2*time.Second {
			t.Errorf("the first sleep was not whole: it took %v", time.Since(start))
		}
		if Sleep(ctx, 2*time.Second) || time.Since(start) != 3*time.Second {
			t.Errorf("the second sleep was not cut short: both took %v", time.Since(start))
		}
	})
}

func TestStepsKeepTheirPeriodThoughTheyTakeTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 35*time.Second)
		defer cancel()
		start := time.Now()
		var seconds []float64
		Every(ctx, 10*time.Second, func() {
			seconds = append(seconds, time.Since(start).Seconds())
			time.Sleep(time.Second)
		})
		if !slices.Equal(seconds, []float64{10, 20, 30}) {
			t.Errorf("the steps began at %v seconds", seconds)
		}
	})
}
