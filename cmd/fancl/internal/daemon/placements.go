package daemon

import (
	"context"
	"time"
)

const readPlacementsEvery = 250 * time.Millisecond

// watchPlacements reads the file by its path each time, so it follows a rename, or a link that Kubernetes swaps.
func (c *core) watchPlacements(ctx context.Context) {
	repeat(ctx, readPlacementsEvery, func() {
		changed, err := c.placements.Reload()
		switch {
		case err != nil:
			c.log.Error().Err(err).Msg("refused the placements file; the last good one stays")
		case changed:
			c.log.Info().Strs("placements", c.placements.File().Names()).Msg("read the placements file again")
		}
	})
}
