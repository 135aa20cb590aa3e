package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"

	"fancl/internal/kafka"
)

// dropRate returns the records a second of fancl's own fetcher, when nothing is done with them.
func dropRate(ctx context.Context, client *kafka.Client) (float64, error) {
	start := time.Now()
	count := 0
	err := client.Scan(ctx, topic, func(*kafka.Record) { count++ })
	return float64(count) / time.Since(start).Seconds(), err
}

// stockDropRate is the same loop on kafka-go's Client.Fetch, with a goroutine for each partition.
func stockDropRate(ctx context.Context, address string) (float64, error) {
	client := &kafkago.Client{Addr: kafkago.TCP(address)}
	start := time.Now()
	var count atomic.Int64
	var group errgroup.Group
	for partition := range partitions {
		group.Go(func() error {
			records, err := dropPartition(ctx, client, partition)
			count.Add(records)
			return err
		})
	}
	err := group.Wait()
	return float64(count.Load()) / time.Since(start).Seconds(), err
}

// dropPartition reads a partition to its end, and returns how many records it has.
func dropPartition(ctx context.Context, client *kafkago.Client, partition int) (int64, error) {
	request := kafkago.FetchRequest{Topic: topic, Partition: partition, MaxBytes: 2 << 20}
	for {
		response, err := client.Fetch(ctx, &request)
		if err != nil {
			return 0, err
		}
		next, err := dropRecords(response.Records)
		if err := cmp.Or(response.Error, err); err != nil {
			return 0, err
		}
		request.Offset = max(request.Offset, next)
		if request.Offset >= response.HighWatermark {
			return request.Offset, nil
		}
	}
}

// dropRecords returns the offset after the last record.
func dropRecords(records kafkago.RecordReader) (next int64, err error) {
	for {
		record, err := records.ReadRecord()
		if errors.Is(err, io.EOF) {
			return next, nil
		}
		if err != nil {
			return next, err
		}
		next = record.Offset + 1
		record.Key.Close()
		record.Value.Close()
	}
}
