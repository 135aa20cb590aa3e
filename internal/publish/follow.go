package publish

import (
	"context"
	"errors"
	"fmt"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
)

// describeEvery is how often a Follower looks for a new leader or a re-created topic.
const describeEvery = time.Second

var errLayoutChanged = errors.New("the topic's partitions have changed")

// Follower reads the models that a Publisher writes.
type Follower struct {
	Client *kafka.Client
	Topic  string

	// Adopt gets the latest whole model, if it is new, whenever the topic has been read to its end.
	Adopt func(data []byte, about api.Model) error
	// AtEnd is called next, with the reason if the topic's latest model had to be skipped.
	AtEnd func(skipped error)
}

// Run reads the topic from its start, until an error or the end of ctx.
func (f *Follower) Run(ctx context.Context) error {
	layout, err := f.Client.Describe(ctx, f.Topic)
	if err != nil {
		return err
	}
	starts, err := f.Client.Offsets(ctx, layout, kafka.Start)
	if err != nil {
		return err
	}
	fetcher := f.Client.NewFetcher(f.Topic, layout.Leaders[0], []kafka.Cursor{{Partition: 0, Offset: starts[0]}})

	var response kafka.Response
	var decoder kafka.Decoder
	var models assembler
	described := time.Now()
	for {
		if err := fetcher.Fetch(ctx, &response); err != nil {
			return err
		}
		for i := range response.Slices {
			if err := f.read(&response.Slices[i], &decoder, &models); err != nil {
				return err
			}
		}
		if time.Since(described) > describeEvery {
			if err := f.checkLayout(ctx, layout); err != nil {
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
	if models.whole != nil {
		about := models.manifest.Model
		if err := f.Adopt(models.whole, about); err != nil {
			return fmt.Errorf("model %d: %w", about.Version, err)
		}
		models.whole = nil
	}
	f.AtEnd(models.err)
	return nil
}

func (f *Follower) checkLayout(ctx context.Context, known kafka.Layout) error {
	layout, err := f.Client.Describe(ctx, f.Topic)
	if err != nil {
		return err
	}
	if !layout.Equal(known) {
		return errLayoutChanged
	}
	return nil
}
