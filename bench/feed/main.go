// Command feed sets up the ingest benchmark. It shuffles generated ratings,
// stores all but the last ones in a data folder, and puts those in a broker.
// For each line on its standard input it then prints the broker's address
// and the rates of two loops that only fetch and drop them.
package main

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"runtime/debug"

	"github.com/twmb/franz-go/pkg/kfake"

	"fancl/internal/kafka"
	"fancl/internal/testutil/synthetic"
)

const (
	topic      = "ratings"
	partitions = 4
)

func main() {
	shape := synthetic.TenMillion
	flag.IntVar(&shape.Users, "users", shape.Users, "number of users")
	flag.IntVar(&shape.Items, "items", shape.Items, "number of items, at most 65,536")
	flag.IntVar(&shape.Ratings, "ratings", shape.Ratings, "number of ratings")
	streamed := flag.Int("stream", 5_000_000, "how many of them go to the broker")
	data := flag.String("data", "", "folder of the store")
	format := flag.String("format", "json", "of the messages: json, avro or protobuf")
	flag.Parse()
	if encoders[*format] == nil {
		log.Fatal("-format is none of json, avro and protobuf")
	}
	if err := run(context.Background(), shape, *streamed, *data, encoders[*format]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, shape synthetic.Shape, streamed int, data string, encode encoder) error {
	ratings, err := shuffledRatings(shape)
	if err != nil {
		return err
	}
	stored := max(0, len(ratings)-streamed)
	if err := fill(ctx, data, ratings[:stored]); err != nil {
		return err
	}

	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(partitions, topic))
	if err != nil {
		return err
	}
	defer cluster.Close()
	address := cluster.ListenAddrs()[0]
	client, err := kafka.New(kafka.Options{Brokers: []string{address}})
	if err != nil {
		return err
	}
	defer client.Close()
	if err := produce(ctx, client, ratings[stored:], stored, encode); err != nil {
		return err
	}
	debug.FreeOSMemory()

	lines := bufio.NewScanner(os.Stdin)
	for lines.Scan() {
		rate, err := dropRate(ctx, client)
		if err != nil {
			return err
		}
		stockRate, err := stockDropRate(ctx, address)
		if err != nil {
			return err
		}
		fmt.Println(address, rate, stockRate)
	}
	return lines.Err()
}
