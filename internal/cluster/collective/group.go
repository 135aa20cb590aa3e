// Package collective lets the workers of one fit add up and share what each has
// found. Every worker must make the same calls in the same order. It reaches the others only through a Link.
package collective

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"slices"
)

// Link carries messages between the workers of one job.
type Link interface {
	// Place returns this worker's number, from 0, and how many workers there are.
	Place() (worker, workers int)
	// Exchange sends out[w] to each other worker w, and returns what each has sent to this one.
	// It keeps nothing of out. The result is valid until the next call, and has nothing at this worker's place.
	Exchange(out [][]byte) ([][]byte, error)
}

// Group is one worker's view of a job. A nil Group is a worker alone, at no cost.
// Only one goroutine may use it at a time.
//
// After an exchange has failed, all calls go on as if the others had sent zero
// values. So a fit need not check each one, and must discard its result if Err says so.
type Group struct {
	link    Link
	worker  int
	workers int
	onError func()
	err     error
	sent    int64
}

// New returns the group of a link. It calls onError at the first failure, which should cancel the fit.
func New(link Link, onError func()) *Group {
	g := &Group{link: link, onError: onError}
	g.worker, g.workers = link.Place()
	return g
}

// Worker returns this worker's number, from 0.
func (g *Group) Worker() int {
	if g == nil {
		return 0
	}
	return g.worker
}

// Workers returns how many workers there are.
func (g *Group) Workers() int {
	if g == nil {
		return 1
	}
	return g.workers
}

// Err returns the first failure of an exchange.
func (g *Group) Err() error {
	if g == nil {
		return nil
	}
	return g.err
}

// Sent returns how many bytes this worker has sent.
func (g *Group) Sent() int64 {
	if g == nil {
		return 0
	}
	return g.sent
}

func (g *Group) fail(err error) {
	if g.err == nil {
		g.err = err
		g.onError()
	}
}

// exchange is Link.Exchange. It returns nil once the group has failed.
func (g *Group) exchange(out [][]byte) [][]byte {
	if g.err != nil {
		return nil
	}
	in, err := g.link.Exchange(out)
	if err != nil {
		g.fail(err)
		return nil
	}
	for w, message := range out {
		if w != g.worker {
			g.sent += int64(len(message))
		}
	}
	return in
}

// AllGather returns every worker's value, by worker. T must suit encoding/gob.
func AllGather[T any](g *Group, value T) []T {
	if g.Workers() == 1 {
		return []T{value}
	}
	values := decodeAll[T](g, g.exchange(slices.Repeat([][]byte{encode(g, value)}, g.workers)))
	values[g.worker] = value
	return values
}

// AllToAll sends out[w] to worker w, and returns what each worker has sent to this one. T must suit encoding/gob.
func AllToAll[T any](g *Group, out []T) []T {
	if g.Workers() == 1 {
		return out
	}
	messages := make([][]byte, g.workers)
	for w, value := range out {
		if w != g.worker {
			messages[w] = encode(g, value)
		}
	}
	values := decodeAll[T](g, g.exchange(messages))
	values[g.worker] = out[g.worker]
	return values
}

// AllToAllBytes is AllToAll for messages that need no encoding. The result is valid until the
// next exchange, and has nothing from this worker, nor from any after a failure.
func AllToAllBytes(g *Group, out [][]byte) [][]byte {
	if g.Workers() == 1 {
		return nil
	}
	return g.exchange(out)
}

func encode[T any](g *Group, value T) []byte {
	var buffer bytes.Buffer
	if err := gob.NewEncoder(&buffer).Encode(&value); err != nil {
		g.fail(fmt.Errorf("cannot encode a message for the other workers: %w", err))
	}
	return buffer.Bytes()
}

func decodeAll[T any](g *Group, messages [][]byte) []T {
	values := make([]T, g.workers)
	for w, message := range messages {
		if w == g.worker {
			continue
		}
		if err := gob.NewDecoder(bytes.NewReader(message)).Decode(&values[w]); err != nil {
			g.fail(fmt.Errorf("%w: %w", outOfStep(w), err))
		}
	}
	return values
}

func outOfStep(worker int) error {
	return fmt.Errorf("worker %d is out of step: run the same fancl binary on all workers", worker)
}
