// Command latency asks a daemon on loopback for random users' lists at a steady
// rate, and prints the median and the 99th percentile in seconds.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"time"
)

func main() {
	port := flag.Int("port", 8080, "the daemon's port on 127.0.0.1")
	users := flag.Int("users", 6040, "users are numbered from 1 to this")
	rate := flag.Int("rate", 500, "queries a second")
	count := flag.Int("count", 3000, "queries in all")
	flag.Parse()

	client := &http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{MaxIdleConnsPerHost: 64}}
	latencies := make([]time.Duration, *count)
	start := time.Now()
	var asking sync.WaitGroup
	for n := range latencies {
		due := start.Add(time.Duration(n) * time.Second / time.Duration(*rate))
		time.Sleep(time.Until(due))
		// A slow answer does not hold up the next question.
		asking.Go(func() {
			sent := time.Now()
			url := fmt.Sprintf("http://127.0.0.1:%d/v1/recommend?user=%d", *port, 1+rand.IntN(*users))
			if err := get(client, url); err != nil {
				log.Fatal(err)
			}
			latencies[n] = time.Since(sent)
		})
	}
	asking.Wait()

	slices.Sort(latencies)
	median, p99 := latencies[*count/2], latencies[*count*99/100]
	fmt.Println(median.Seconds(), p99.Seconds())
}

// get reads an answer to its end.
func get(client *http.Client, url string) error {
	response, err := client.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", url, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}
