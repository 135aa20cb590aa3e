// Package workers runs the workers of a job as goroutines of one test.
package workers

import (
	"context"
	"errors"
	"slices"
	"sync"

	"fancl/internal/cluster/collective"
)

// Run calls work once for each of n workers, all at once, and waits for them.
// A worker that waits for one that has returned gets an error.
func Run(ctx context.Context, n int, work func(ctx context.Context, g *collective.Group)) {
	channels := make([][]chan []byte, n)
	for from := range channels {
		for range n {
			channels[from] = append(channels[from], make(chan []byte, 2)) // no worker gets further ahead
		}
	}
	var running sync.WaitGroup
	for worker := range n {
		running.Go(func() {
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			work(ctx, collective.New(link{worker: worker, channels: channels}, cancel))
			for _, channel := range channels[worker] {
				close(channel)
			}
		})
	}
	running.Wait()
}

type link struct {
	worker   int
	channels [][]chan []byte // by sender, then by receiver
}

func (l link) Place() (worker, workers int) { return l.worker, len(l.channels) }

func (l link) Exchange(out [][]byte) ([][]byte, error) {
	for w, message := range out {
		if w != l.worker {
			l.channels[l.worker][w] <- slices.Clone(message)
		}
	}
	in := make([][]byte, len(out))
	for w := range in {
		if w == l.worker {
			continue
		}
		message, open := <-l.channels[w][l.worker]
		if !open {
			return nil, errors.New("a worker has left")
		}
		in[w] = message
	}
	return in, nil
}
