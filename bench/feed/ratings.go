package main

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"fancl/internal/kafka"
	"fancl/internal/testutil/synthetic"
	"fancl/store"
)

const batchEvents = 65_536

// rating is small, so that a hundred million fit in memory beside the daemon.
type rating struct {
	user  int32
	item  uint16
	stars uint8
}

// millisAt returns the time of the rating at a place in the whole sequence.
func millisAt(place int) int64 {
	const first, step = 1_700_000_000_000, 7
	return first + step*int64(place)
}

func shuffledRatings(shape synthetic.Shape) ([]rating, error) {
	if shape.Items > math.MaxUint16+1 {
		return nil, errors.New("-items can be 65,536 at most")
	}
	generator, err := synthetic.New(shape, 0)
	if err != nil {
		return nil, err
	}
	ratings := make([]rating, 0, shape.Ratings)
	for user := range shape.Users {
		for _, r := range generator.AppendUser(nil, user) {
			ratings = append(ratings, rating{user: int32(user), item: uint16(r.Item), stars: r.Stars})
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	random.Shuffle(len(ratings), func(i, j int) { ratings[i], ratings[j] = ratings[j], ratings[i] })
	return ratings, nil
}

// fill writes the first ratings of the sequence to a new store.
func fill(ctx context.Context, folder string, ratings []rating) (err error) {
	s, err := store.Open(ctx, folder)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()

	// Each batch reuses the events of the last, and their ids' memory.
	events := make([]store.Event, batchEvents)
	place := 0
	for some := range slices.Chunk(ratings, batchEvents) {
		for i, r := range some {
			events[i] = store.Event{
				User:   strconv.AppendInt(events[i].User[:0], int64(r.user), 10),
				Item:   strconv.AppendInt(events[i].Item[:0], int64(r.item), 10),
				Rating: float32(r.stars),
				Time:   millisAt(place) * int64(time.Millisecond),
			}
			place++
		}
		if err := s.Write(store.Batch{Events: events[:len(some)]}); err != nil {
			return err
		}
	}
	return nil
}

// produce sends the ratings from a place in the sequence on.
func produce(ctx context.Context, client *kafka.Client, ratings []rating, place int, encode encoder) error {
	for some := range slices.Chunk(ratings, batchEvents) {
		messages := make([]kafka.Message, len(some))
		for i, r := range some {
			messages[i].Key = strconv.AppendInt(nil, int64(r.user), 10)
			messages[i].Value = encode(r, millisAt(place))
			place++
		}
		if _, err := client.Produce(ctx, topic, messages); err != nil {
			return err
		}
	}
	return nil
}
