package daemon

import (
	"context"
	"sync"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/placement"
	"fancl/internal/lists/results"
	"fancl/internal/support/wait"
	"fancl/serve"
	"fancl/store"
)

const readPlacementsEvery = 250 * time.Millisecond

func (d *Daemon) configurePlacements() (err error) {
	d.placements, err = placement.Open(d.config.Placements, d.events.Implicit, d.config.EventTypes)
	if d.placements != nil {
		d.recorder = results.NewRecorder(d.writeShowings)
	}
	return err
}

// startPlacements gives the backend its results, which need no file, as shown events may name placements too.
// The recorder runs until ingestCtx ends, so that it can write the last lists that were served.
func (d *Daemon) startPlacements(ctx, ingestCtx context.Context, workers *sync.WaitGroup, backend *serve.Backend) {
	counter := results.NewCounter(d.store, d.events.Implicit, d.config.AttributionWindow)
	backend.Results = counter
	backend.Recorder = d.recorder
	d.metrics.AddResults(func() []api.Results { return d.ownResults(counter.Recent()) })
	workers.Go(func() { counter.Run(ctx) })
	if d.placements != nil {
		workers.Go(func() { d.watchPlacements(ctx) })
		workers.Go(func() { d.recorder.Run(ingestCtx) })
	}
}

func (d *Daemon) writeShowings(ctx context.Context, events []store.Event) error {
	if d.kafka.client != nil {
		return d.kafka.events.Produce(ctx, events)
	}
	return d.store.Write(store.Batch{Events: events})
}

// ownResults reports on this daemon's users. A shard leaves out the lifts, which do not add up as the counts do.
func (c *core) ownResults(tallies results.Tallies) (all []api.Results) {
	file := c.placements.File()
	for _, name := range tallies.Names(file) {
		report := tallies.Report(name, file)
		if len(c.config.Shards) > 1 {
			for i := range report.Variants {
				report.Variants[i].Lift = api.Lifts{}
			}
		}
		all = append(all, report)
	}
	return all
}

func (d *Daemon) addPlacementStatus(status *api.Status) {
	refusal := d.placements.Refusal()
	if refusal != "" {
		status.Warnings = append(status.Warnings, refusal)
	}
	dropped, failure := d.recorder.Status()
	status.DroppedShowings = dropped
	if failure != "" {
		status.Warnings = append(status.Warnings, "served lists wait to be recorded: "+failure)
	}
}

// watchPlacements reads the file by its path each time, so it follows a rename, or a link that Kubernetes swaps.
func (c *core) watchPlacements(ctx context.Context) {
	wait.Every(ctx, readPlacementsEvery, func() {
		changed, err := c.placements.Reload()
		switch {
		case err != nil:
			c.log.Error().Err(err).Msg("refused the placements file; the last good one stays")
		case changed:
			c.log.Info().Strs("placements", c.placements.File().Names()).Msg("read the placements file again")
		}
	})
}
