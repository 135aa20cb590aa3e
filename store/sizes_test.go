package store

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"
)

func many(n int, event func(i int) Event) []Event {
	events := make([]Event, n)
	for i := range events {
		events[i] = event(i)
	}
	return events
}

// oneUser is n ratings by one user, in no order of item, from a time on.
func oneUser(n int, start int64) []Event {
	items := rand.New(rand.NewPCG(1, uint64(start))).Perm(n)
	return many(n, func(i int) Event { return rate("u", fmt.Sprint(items[i]), 1, start+int64(i)) })
}

// costlyInputs is, for each kind of event, the input of about n events that costs the most.
var costlyInputs = []struct {
	name   string
	events func(n int) []Event
}{
	{"ordinary ratings", func(n int) []Event { return grid(1000, n/1000, 1, 0) }},
	{"one user twice", func(n int) []Event { return slices.Repeat(oneUser(n, 0), 2) }},
	{"one user again later", func(n int) []Event { return append(oneUser(n, 0), oneUser(n, int64(n))...) }},
	{"one pair", func(n int) []Event { return many(n, func(i int) Event { return rate("u", "i", 1, int64(i)) }) }},
	{"rating deletions", func(n int) []Event {
		deletions := many(n, func(i int) Event { return deleteRating("u", fmt.Sprint(i), int64(n)) })
		return append(oneUser(n, 0), deletions...)
	}},
	{"deletions of unknown items", func(n int) []Event {
		return append(many(n, func(i int) Event { return deleteRating("u", fmt.Sprint(i), -1) }), oneUser(n, 0)...)
	}},
	{"user deletions that take one rating each", func(n int) []Event {
		return append(oneUser(n, 0), many(n, func(i int) Event { return deleteUser("u", int64(i)) })...)
	}},
	{"users who come and go", func(n int) []Event { return passersBy("", n) }},
	{"item deletions", func(n int) []Event {
		ratings := many(n, func(i int) Event { return rate(fmt.Sprint(i), fmt.Sprint(i), 1, 0) })
		return append(ratings, many(n, func(i int) Event { return deleteItem(fmt.Sprint(i), 1) })...)
	}},
	{"merges that take one rating each", func(n int) []Event {
		return append(oneUser(n, 0), many(n, func(i int) Event { return mergeUsers("w", "u", int64(i)) })...)
	}},
	{"merges of one user, the last first", func(n int) []Event {
		return many(n, func(i int) Event { return mergeUsers(fmt.Sprint(i%2), "u", int64(n-i)) })
	}},
	{"merges into one user", func(n int) []Event {
		ratings := many(n, func(i int) Event { return rate(fmt.Sprint(i), fmt.Sprint(i), 1, 0) })
		return append(ratings, many(n, func(i int) Event { return mergeUsers("u", fmt.Sprint(i), 1) })...)
	}},
	{"descriptions", func(n int) []Event {
		change := &ItemChange{Title: new("A title"), Attributes: &map[string]any{"price": 1.5}}
		return many(n, func(i int) Event { return Event{Op: OpItem, Item: fmt.Append(nil, i), Change: change} })
	}},
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// costOf returns the CPU time for each event of writing them and reading the file back.
func costOf(b *testing.B, events []Event) float64 {
	dir := b.TempDir()
	s, err := OpenWith(b.Context(), dir, Options{Repeats: KeepRepeats}) // openWith would hold it until the end
	must(b, err)
	runtime.GC()
	start := cpuTime(b)
	for batch := range slices.Chunk(events, 50_000) {
		write(b, s, batch...)
	}
	must(b, s.Close())
	_, err = Check(b.Context(), dir, nil)
	must(b, err)
	return float64(cpuTime(b)-start) / float64(len(events))
}

// The growth is 1 for a cost that is linear in the events, and 10 for one that is quadratic.
func BenchmarkCostlyInputs(b *testing.B) {
	const usual = 200_000
	for _, input := range costlyInputs {
		b.Run(input.name, func(b *testing.B) {
			for b.Loop() {
				small := costOf(b, input.events(usual))
				large := costOf(b, input.events(10*usual))
				b.ReportMetric(small, "cpu-ns/event")
				b.ReportMetric(large/small, "growth")
			}
		})
	}
}

func heapBytes() float64 {
	runtime.GC()
	runtime.GC() // empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkRoom measures what each of a million things takes after a compaction and a restart.
func BenchmarkRoom(b *testing.B) {
	const n = 1_000_000
	for name, events := range map[string]func() []Event{
		"deleted user": func() []Event { return passersBy("", n) },
		"deleted rating": func() []Event {
			ratings := grid(n/10, 10, 1, 0)
			for i := range ratings {
				ratings[i].Op = OpDelete
			}
			return append(grid(1, 10, 1, 0), ratings...)
		},
		"merged user": func() []Event {
			return many(n, func(i int) Event { return mergeUsers("u", fmt.Sprint(i), 1) })
		},
		"event of ten to a pair": func() []Event {
			return many(n, func(i int) Event { return rate(fmt.Sprint(i/100), fmt.Sprint(i%10), 1, int64(i)*1e9) })
		},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s := openWith(b, b.TempDir(), KeepRepeats)
				write(b, s, events()...)
				must(b, s.Compact(b.Context()))
				must(b, s.Close())
				before := heapBytes()
				s = open(b, s.disk.folder.Name())
				b.ReportMetric((heapBytes()-before)/n, "heap-B")
				b.ReportMetric(float64(s.Stats().Bytes)/n, "disk-B")
			}
		})
	}
}
