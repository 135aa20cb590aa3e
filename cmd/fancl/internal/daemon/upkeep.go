package daemon

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"fancl/internal/kafka"
)

// tendStore compacts when that pays, and notices when a full disk has room again.
func (d *Daemon) tendStore(ctx context.Context) {
	const probe, probeBytes = "probe", 1 << 20
	var paused bool
	var compactAfter time.Time
	for kafka.Pause(ctx, time.Second) {
		reason := d.store.Stats().Paused
		if reason != "" && !paused {
			d.log.Error().Str("reason", reason).Msg("ingest is paused")
		} else if reason == "" && paused {
			d.log.Info().Msg("ingest has resumed")
		}
		if paused = reason != ""; paused {
			if d.store.PutBlob(probe, make([]byte, probeBytes)) == nil {
				_ = d.store.DeleteBlob(probe) // a failure shows as a pause again
			}
			continue
		}
		if time.Now().Before(compactAfter) || !d.store.Wasteful() {
			continue
		}
		before := d.store.Stats().Bytes
		if err := d.store.Compact(ctx); err == nil {
			d.log.Info().Int64("bytes_before", before).Int64("bytes_after", d.store.Stats().Bytes).Msg("compacted the store")
		} else if ctx.Err() == nil {
			d.log.Error().Err(err).Msg("cannot compact the store; retrying in ten minutes")
			compactAfter = time.Now().Add(10 * time.Minute)
		}
	}
}

// boundHeap collects garbage more often as the heap grows. By default Go lets
// it double, and ratings and factors hold no pointers, so collecting is cheap.
func boundHeap(ctx context.Context) {
	const slackBytes, leastPercent, mostPercent = 192 << 20, 4, 400
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent := 100; kafka.Pause(ctx, 100*time.Millisecond); {
		metrics.Read(live)
		// Setting it stops the world, so small changes are left out.
		if wanted := int(min(max(100*slackBytes/(live[0].Value.Uint64()+1), leastPercent), mostPercent)); 4*wanted < 3*percent || 3*wanted > 4*percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}
