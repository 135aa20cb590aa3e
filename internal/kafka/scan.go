package kafka

import (
	"context"
	"fmt"
	"slices"
)

// Scan visits every committed record that a topic holds now, each partition in
// order, by the fetch path that the consumer uses.
func (c *Client) Scan(ctx context.Context, topic string, visit func(*Record)) error {
	layout, err := c.Describe(ctx, topic)
	if err != nil {
		return err
	}
	starts, err := c.Offsets(ctx, layout, Start)
	if err != nil {
		return err
	}
	ends, err := c.Offsets(ctx, layout, Stable)
	if err != nil {
		return err
	}
	for leader, partitions := range layout.ByLeader() {
		var cursors []Cursor
		for _, p := range partitions {
			cursors = append(cursors, Cursor{p, starts[p]})
		}
		var decoder Decoder
		err := c.NewFetcher(topic, leader, cursors).Each(ctx, ends, func(response *Response) (err error) {
			for i := 0; i < len(response.Slices) && err == nil; i++ {
				if err = response.Slices[i].Err; err == nil {
					err = decoder.Decode(&response.Slices[i], strictVisitor(visit))
				}
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Each passes take one answer while it fetches the next. It stops at the first
// error, or once every cursor has reached its end, unless ends is nil.
func (f *Fetcher) Each(ctx context.Context, ends map[int32]int64, take func(*Response) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	fetched := make(chan *Response)
	var fetchErr error
	go func() {
		defer close(fetched)
		// The channel has no buffer, so the response before the last is free again.
		var responses [2]Response
		for turn := 0; ; turn++ {
			f.cursors = slices.DeleteFunc(f.cursors, func(c Cursor) bool { return ends != nil && c.Offset >= ends[c.Partition] })
			if len(f.cursors) == 0 {
				return
			}
			if fetchErr = f.Fetch(ctx, &responses[turn%2]); fetchErr != nil {
				return
			}
			fetched <- &responses[turn%2]
		}
	}()
	var err error
	for response := range fetched {
		if err == nil {
			err = take(response)
		}
		if err != nil {
			cancel()
		}
	}
	if err != nil {
		return err
	}
	return fetchErr
}

type strictVisitor func(*Record)

func (v strictVisitor) Record(r *Record) { v(r) }

func (strictVisitor) BatchEnd(partition int32, span Span, damage error) error {
	if damage != nil {
		return fmt.Errorf("the batch at offset %d of partition %d is unreadable: %w", span.First, partition, damage)
	}
	return nil
}
