package daemon

import (
	"context"
	"fmt"
	"slices"
	"time"

	"fancl/internal/kafka"
	"fancl/internal/lists/recommend"
)

// copyTrend keeps a copy of another shard's recent events until ctx ends. While
// that shard is down the last copy stays, and fades as other events arrive.
func (d *Daemon) copyTrend(ctx context.Context, number int) {
	// The pause grows with the work, so that a flood of events takes only a share of a core.
	const leastPause, mostPause, pausePerWork = 100 * time.Millisecond, 2 * time.Second, 4
	var key string
	if keys := slices.Concat(d.config.ReadKeys, d.config.APIKeys); len(keys) > 0 {
		key = string(keys[0])
	}
	var cursor recommend.TrendCursor
	for ctx.Err() == nil {
		started := time.Now()
		var update recommend.TrendUpdate
		target := fmt.Sprintf("/v1/shards/trend?view=%d&revision=%d", cursor.View, cursor.Revision)
		if err := d.shards.peers.FetchTrend(ctx, number, target, key, &update); err == nil { // or the status says why
			cursor = d.engine.AddTrend(number, update)
		}
		kafka.Pause(ctx, min(max(pausePerWork*time.Since(started), leastPause), mostPause))
	}
}
