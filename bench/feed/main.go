// Command feed sets up the ingest benchmark. It shuffles generated ratings,
// stores all but the last ones in a data folder, and puts those in a broker as
// JSON. For each line on its standard input it then prints the broker's address
// and the rates of two loops that only fetch and drop them.
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"golang.org/x/sync/errgroup"

	"fancl/internal/kafka"
	"fancl/internal/synthetic"
	"fancl/store"
)

const (
	topic       = "ratings"
	partitions  = 4
	batchEvents = 65_536
	firstMillis = 1_700_000_000_000
	stepMillis  = 7
)

type rating struct {
	user  int32
	item  uint16
	stars uint8
}

func main() {
	shape := synthetic.TenMillion
	flag.IntVar(&shape.Users, "users", shape.Users, "number of users")
	flag.IntVar(&shape.Items, "items", shape.Items, "number of items, at most 65,536")
	flag.IntVar(&shape.Ratings, "ratings", shape.Ratings, "number of ratings")
	streamed := flag.Int("stream", 5_000_000, "how many of them go to the broker")
	data := flag.String("data", "", "folder of the store")
	flag.Parse()
	if err := run(context.Background(), shape, *streamed, *data); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, shape synthetic.Shape, streamed int, data string) error {
	generator, err := synthetic.New(shape, 0)
	if err != nil || shape.Items > 1<<16 {
		return errors.Join(err, errors.New("the shape cannot be generated"))
	}
	all := make([]rating, 0, shape.Ratings)
	for user := range shape.Users {
		for _, r := range generator.AppendUser(nil, user) {
			all = append(all, rating{int32(user), uint16(r.Item), r.Stars})
		}
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	stored := max(0, len(all)-streamed)
	if err := fill(ctx, data, all[:stored]); err != nil {
		return err
	}

	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(partitions, topic))
	if err != nil {
		return err
	}
	defer cluster.Close()
	client, err := kafka.New(kafka.Options{Brokers: cluster.ListenAddrs()})
	if err != nil {
		return err
	}
	if err := produce(ctx, client, all[stored:], stored); err != nil {
		return err
	}
	debug.FreeOSMemory()
	for asked := bufio.NewScanner(os.Stdin); asked.Scan(); {
		count, start := 0, time.Now()
		scanErr := client.Scan(ctx, topic, func(*kafka.Record) { count++ })
		rate := float64(count) / time.Since(start).Seconds()
		stockRate, err := stockDropRate(ctx, cluster.ListenAddrs()[0])
		if err = errors.Join(err, scanErr); err != nil {
			return err
		}
		fmt.Println(cluster.ListenAddrs()[0], rate, stockRate)
	}
	return nil
}

// stockDropRate is the same loop on kafka-go's own Client.Fetch, with a goroutine for each partition.
func stockDropRate(ctx context.Context, address string) (float64, error) {
	client, start := &kafkago.Client{Addr: kafkago.TCP(address)}, time.Now()
	var group errgroup.Group
	var count atomic.Int64
	for partition := range partitions {
		group.Go(func() error {
			for offset, end := int64(0), int64(1); offset < end; {
				response, err := client.Fetch(ctx, &kafkago.FetchRequest{Topic: topic, Partition: partition, Offset: offset, MaxBytes: 2 << 20})
				if err == nil {
					err = response.Error
				}
				if err != nil {
					return err
				}
				from := offset
				for record, err := response.Records.ReadRecord(); err == nil; record, err = response.Records.ReadRecord() {
					offset = max(offset, record.Offset+1)
					record.Key.Close()
					record.Value.Close()
				}
				end = response.HighWatermark
				count.Add(offset - from)
			}
			return nil
		})
	}
	err := group.Wait()
	return float64(count.Load()) / time.Since(start).Seconds(), err
}

func fill(ctx context.Context, data string, ratings []rating) error {
	s, err := store.Open(ctx, data)
	if err != nil {
		return err
	}
	millis, events, ids := int64(firstMillis), []store.Event{}, make([]byte, 0, 20*batchEvents)
	id := func(n int64) []byte {
		start := len(ids)
		ids = strconv.AppendInt(ids, n, 10)
		return ids[start:]
	}
	for some := range slices.Chunk(ratings, batchEvents) {
		events, ids = events[:0], ids[:0]
		for _, r := range some {
			events, millis = append(events, store.Event{User: id(int64(r.user)), Item: id(int64(r.item)), Rating: float32(r.stars), Time: millis * 1e6}), millis+stepMillis
		}
		if err = s.Write(store.Batch{Events: events}); err != nil {
			break
		}
	}
	return errors.Join(err, s.Close())
}

func produce(ctx context.Context, client *kafka.Client, ratings []rating, before int) error {
	millis := firstMillis + stepMillis*before
	for some := range slices.Chunk(ratings, batchEvents) {
		messages := make([]kafka.Message, len(some))
		for i, r := range some {
			messages[i].Key, millis = strconv.AppendInt(nil, int64(r.user), 10), millis+stepMillis
			messages[i].Value = fmt.Appendf(nil, `{"user":"%d","item":"%d","rating":%d,"timestamp":%d}`, r.user, r.item, r.stars, millis)
		}
		if _, err := client.Produce(ctx, topic, messages); err != nil {
			return err
		}
	}
	return nil
}
