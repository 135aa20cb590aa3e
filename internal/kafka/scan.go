package kafka

import (
	"context"
	"errors"
	"fmt"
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
	for broker, partitions := range layout.ByBroker() {
		unread := map[int32]int64{}
		for _, partition := range partitions {
			if starts[partition] < ends[partition] {
				unread[partition] = starts[partition]
			}
		}
		if err := scanBroker(c.NewFetcher(ctx, layout, broker), unread, ends, visit); err != nil {
			return err
		}
	}
	return nil
}

// scanBroker reads each partition from its offset in unread up to its end, and closes the fetcher.
func scanBroker(fetcher *Fetcher, unread, ends map[int32]int64, visit scanVisitor) error {
	defer fetcher.Close()
	var decoder Decoder
	for len(unread) > 0 {
		fetched, err := fetcher.Fetch(unread)
		if err != nil && !errors.Is(err, ErrSlow) {
			return err
		}
		for i := range fetched {
			slice := &fetched[i]
			if slice.Err != nil {
				return slice.Err
			}
			if err := decoder.Decode(slice, visit); err != nil {
				return err
			}
			unread[slice.Partition] = slice.Next
			if slice.Next >= ends[slice.Partition] {
				delete(unread, slice.Partition)
			}
		}
	}
	return nil
}

// scanVisitor passes records to a function, and fails at a damaged batch.
type scanVisitor func(*Record)

func (visit scanVisitor) Record(record *Record) error {
	visit(record)
	return nil
}

func (scanVisitor) BatchEnd(b Batch) error {
	if b.Damage != nil {
		return fmt.Errorf("the batch at offset %d of partition %d is unreadable: %w", b.First, b.Partition, b.Damage)
	}
	return nil
}
