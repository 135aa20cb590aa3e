package daemon

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"fancl/internal/support/wait"
)

// maintainStore compacts the store when much of it is waste, and notices when a full disk has room again.
func (c *core) maintainStore(ctx context.Context) {
	var wasPaused bool
	var compactAfter time.Time
	wait.Every(ctx, time.Second, func() {
		reason := c.store.Stats().Paused
		paused := reason != ""
		if paused && !wasPaused {
			c.log.Error().Str("reason", reason).Msg("ingest is paused")
		}
		if !paused && wasPaused {
			c.log.Info().Msg("ingest has resumed")
		}
		wasPaused = paused

		if paused {
			c.probeDisk()
			return
		}
		if time.Now().Before(compactAfter) || !c.store.Wasteful() {
			return
		}
		if err := c.compact(ctx); err != nil && ctx.Err() == nil {
			c.log.Error().Err(err).Msg("cannot compact the store; retrying in ten minutes")
			compactAfter = time.Now().Add(10 * time.Minute)
		}
	})
}

// saveImages keeps a start after a crash short. The store skips the image unless enough has changed.
func (c *core) saveImages(ctx context.Context) {
	wait.Every(ctx, 10*time.Minute, func() {
		if err := c.store.SaveImage(ctx); err != nil && ctx.Err() == nil {
			c.log.Warn().Err(err).Msg("cannot save an image of the store")
		}
	})
}

// probeDisk tries a write. One that succeeds ends the store's pause.
func (c *core) probeDisk() {
	const blob, size = "probe", 1 << 20
	if err := c.store.PutBlob(blob, make([]byte, size)); err == nil {
		_ = c.store.DeleteBlob(blob) // a failure shows as a pause again
	}
}

func (c *core) compact(ctx context.Context) error {
	before := c.store.Stats().Bytes
	if err := c.store.Compact(ctx); err != nil {
		return err
	}
	c.log.Info().Int64("bytes_before", before).Int64("bytes_after", c.store.Stats().Bytes).Msg("compacted the store")
	return nil
}

// tuneGC collects garbage more often as the heap grows. By default Go lets
// it double, and ratings and factors hold no pointers, so collecting is cheap.
// A shard does a share of the work, and gets that share of the room for garbage.
func tuneGC(ctx context.Context, shards int) {
	if os.Getenv("GOGC") != "" {
		return
	}
	const mostShares = 4
	shares := uint64(min(max(shards, 1), mostShares))
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	percent := 100
	wait.Every(ctx, 100*time.Millisecond, func() {
		metrics.Read(heap)
		wanted := gcPercent(heap[0].Value.Uint64()*shares, heap[1].Value.Uint64()*shares)
		// SetGCPercent stops the world, so a change of less than a quarter is skipped.
		if 4*wanted < 3*percent || 3*wanted > 4*percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
	})
}

// gcPercent returns the GOGC that lets a bounded amount of garbage gather above the live
// heap. A collection costs in step with the bytes that it must scan, so few of those need little room.
func gcPercent(liveBytes, scannedBytes uint64) int {
	const (
		leastGarbage = 48 << 20
		mostGarbage  = 192 << 20
		leastPercent = 4
		mostPercent  = 400
	)
	garbageBytes := min(max(4*scannedBytes, leastGarbage), mostGarbage)
	percent := 100 * garbageBytes / (liveBytes + 1)
	return int(min(max(percent, leastPercent), mostPercent))
}
