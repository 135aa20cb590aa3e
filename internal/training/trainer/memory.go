package trainer

import (
	"context"
	"fmt"
	"time"

	"fancl/internal/api"
	"fancl/internal/support/memory"
	"fancl/internal/support/wait"
	"fancl/store"
)

// These estimate the peak memory of a daemon that trains, its store included. They are the sizing
// rule of docs/performance.md, less most of its room for garbage, which shrinks near a limit.
const (
	baseBytes      = 64 * memory.MB
	bytesPerRating = 35
	bytesPerUser   = 500
	bytesPerItem   = 3000
)

const (
	checkMemoryEvery = 10 * time.Millisecond
	memoryAdvice     = "give the daemon more memory, or fit the model elsewhere and send it with fancl publish"
)

// checkMemory refuses a run that is not expected to fit the limit.
func checkMemory(limit memory.Limit, stats store.Stats) error {
	need := baseBytes + bytesPerRating*stats.Ratings + bytesPerUser*stats.Users + bytesPerItem*stats.Items
	if limit == 0 || need <= int64(limit) {
		return nil
	}
	return refusal(fmt.Sprintf(api.LackOfMemory+"a run on %d ratings of %d users and %d items needs about %d MB, and the limit is %d MB; %s",
		stats.Ratings, stats.Users, stats.Items, need/memory.MB, limit/memory.MB, memoryAdvice))
}

// withinMemory does some work, but stops it with a refusal if the process comes near the limit.
// No estimate can know the rank that a fit will reach, or what queries and uploads take meanwhile.
func withinMemory(ctx context.Context, limit memory.Limit, work func(context.Context) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	watched := make(chan error, 1)
	go func() {
		watched <- watchMemory(ctx, limit)
		stop()
	}()
	err := work(ctx)
	stop()
	refused := <-watched
	if refused != nil {
		return refused
	}
	return err
}

// watchMemory returns a refusal once memory runs short, or nil once ctx ends.
func watchMemory(ctx context.Context, limit memory.Limit) error {
	for limit.Fits(0) {
		if !wait.Sleep(ctx, checkMemoryEvery) {
			return nil
		}
	}
	return refusal(fmt.Sprintf(api.LackOfMemory+"the run was stopped when the daemon held %d MB, as the limit is %d MB; %s",
		memory.Used()/memory.MB, limit/memory.MB, memoryAdvice))
}
