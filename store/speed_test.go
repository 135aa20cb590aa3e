package store

import (
	"math/rand/v2"
	"runtime"
	"strconv"
	"testing"

	"fancl/internal/history"
	"fancl/internal/testutil/synthetic"
	"fancl/store/internal/tables"
)

// generatedBlocks encodes generated ratings: by user and with one time, as from
// a file, or shuffled and some milliseconds apart, as from a topic.
func generatedBlocks(b *testing.B, shape synthetic.Shape, shuffled bool) [][]byte {
	generator, err := synthetic.New(shape, 0)
	must(b, err)
	type rating struct {
		user int32
		synthetic.Rating
	}
	ratings := make([]rating, 0, shape.Ratings)
	for user := range shape.Users {
		for _, r := range generator.AppendUser(nil, user) {
			ratings = append(ratings, rating{int32(user), r})
		}
	}
	var step int64
	if shuffled {
		step = 7e6
		random := rand.New(rand.NewPCG(1, 2))
		random.Shuffle(len(ratings), func(i, j int) { ratings[i], ratings[j] = ratings[j], ratings[i] })
	}
	e := newEncoder(tables.New(nil, history.Rules{Repeats: history.Replace}))
	events := make([]Event, 1)
	for place, r := range ratings {
		events[0] = Event{
			User:   strconv.AppendInt(events[0].User[:0], int64(r.user), 10),
			Item:   strconv.AppendInt(events[0].Item[:0], int64(r.Item), 10),
			Rating: float32(r.Stars),
			Time:   step * int64(place),
		}
		e.encode(&Batch{Events: events})
	}
	blocks, _ := e.take()
	return blocks
}

// BenchmarkReplay measures the time and the memory that a rating takes when a store is opened.
func BenchmarkReplay(b *testing.B) {
	sparse := synthetic.Shape{Users: 2_000_000, Items: 300_000, Ratings: 10_000_000}
	for _, c := range []struct {
		name     string
		shape    synthetic.Shape
		shuffled bool
	}{
		{"dense file", synthetic.TenMillion, false},
		{"dense topic", synthetic.TenMillion, true},
		{"sparse file", sparse, false},
		{"sparse topic", sparse, true},
	} {
		b.Run(c.name, func(b *testing.B) {
			blocks := generatedBlocks(b, c.shape, c.shuffled)
			before, start := heapBytes(), cpuTime(b)
			var m *tables.Tables
			for b.Loop() {
				m = tables.New(nil, history.Rules{Repeats: history.Replace})
				must(b, replayAll(m, blocks, int32(c.shape.Users)))
			}
			b.ReportMetric(float64(cpuTime(b)-start)/float64(b.N*c.shape.Ratings), "cpu-ns/rating")
			v := m.View()
			defer v.Close()
			b.ReportMetric((heapBytes()-before)/float64(v.Counts().Pairs), "heap-B/rating")
			runtime.KeepAlive(m)
			runtime.KeepAlive(blocks)
		})
	}
}
