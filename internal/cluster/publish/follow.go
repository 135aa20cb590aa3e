package publish

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
)

// describeEvery is how often a Follower looks for a new leader or a re-created topic.
const describeEvery = time.Second

// Follower reads the models that a Publisher writes.
type Follower struct {
	Client *kafka.Client
	Topic  string
	Keep   int // how many models Append leaves in the topic

	// Superseded, if not nil, gets each whole model that a later one follows before the topic's end.
	Superseded func(data []byte, about api.Model)
	// Adopt gets the latest whole model, if it is new, whenever the topic has been read to its end.
	Adopt func(data []byte, about api.Model) error
	// AtEnd is called next, with the reason if the topic's latest model had to be skipped.
	AtEnd func(skipped error)

	progress atomic.Pointer[progress] // nil until the topic has been read to its end
}

// Run reads the topic from its start, until an error or the end of ctx. It
// returns nil when the topic has a new leader, and should then be called again.
func (f *Follower) Run(ctx context.Context) error {
	layout, err := f.Client.Describe(ctx, f.Topic)
	if err != nil {
		return err
	}
	starts, err := f.Client.Offsets(ctx, layout, kafka.Start)
	if err != nil {
		return err
	}
	fetcher := f.Client.NewFetcher(ctx, layout, layout.Leaders[0].Broker)
	defer fetcher.Close()

	var decoder kafka.Decoder
	models := assembler{superseded: f.Superseded}
	offsets := map[int32]int64{0: starts[0]}
	described := time.Now()
	for {
		fetched, err := fetcher.Fetch(offsets)
		if err != nil && !errors.Is(err, kafka.ErrSlow) {
			return err
		}
		for i := range fetched {
			if err := f.read(&fetched[i], &decoder, &models); err != nil {
				return err
			}
			offsets[0] = fetched[i].Next
		}
		if time.Since(described) > describeEvery {
			now, err := f.Client.Describe(ctx, f.Topic)
			if err != nil || !now.Equal(layout) {
				return err
			}
			described = time.Now()
		}
	}
}

// read assembles a slice, and hands over the result if the slice ends the topic.
func (f *Follower) read(slice *kafka.Slice, decoder *kafka.Decoder, models *assembler) error {
	if slice.Err != nil {
		return slice.Err
	}
	if err := decoder.Decode(slice, models); err != nil {
		return err
	}
	if slice.Next < slice.End {
		return nil
	}
	// Even after a model that cannot be served, so that another can be published over it.
	defer f.progress.Store(&progress{next: slice.Next, manifests: models.manifests, lastVersion: models.lastVersion})
	if models.whole != nil {
		about := models.manifests.last().Model
		if err := f.Adopt(models.whole, about); err != nil {
			return fmt.Errorf("model %d: %w", about.Version, err)
		}
		models.whole = nil
	}
	f.AtEnd(models.err)
	return nil
}
