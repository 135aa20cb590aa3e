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
	took, start := make([]time.Duration, *count), time.Now()
	var asking sync.WaitGroup
	for n := range took {
		// A slow answer does not hold up the next question.
		time.Sleep(time.Until(start.Add(time.Duration(n) * time.Second / time.Duration(*rate))))
		asking.Go(func() {
			sent := time.Now()
			response, err := client.Get(fmt.Sprintf("http://127.0.0.1:%d/v1/recommend?user=%d", *port, 1+rand.IntN(*users)))
			if err != nil {
				log.Fatal(err)
			}
			defer response.Body.Close()
			if _, err := io.Copy(io.Discard, response.Body); err != nil || response.StatusCode != http.StatusOK {
				log.Fatalf("%s, error %v", response.Status, err)
			}
			took[n] = time.Since(sent)
		})
	}
	asking.Wait()
	slices.Sort(took)
	fmt.Println(took[len(took)/2].Seconds(), took[len(took)*99/100].Seconds())
}
