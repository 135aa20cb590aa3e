package store

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomPairEvent draws times of every unit and span, the farthest too, and values and items of every width.
func randomPairEvent(random *rand.Rand, width int) pairEvent {
	times := []int64{0, 1e9 * random.Int64N(1e6), -1e6 * random.Int64N(1e12), 1e3 * random.Int64N(1e9),
		random.Int64N(1e6), math.MaxInt64 - random.Int64N(3), math.MinInt64 + random.Int64N(3)}
	values := []float32{1, 0, 0.5, 127.5, 128, -1, 4.37, math.MaxFloat32}
	return pairEvent{
		Item:  random.Int32N(200) << (3 * random.IntN(width+1)),
		Value: values[random.IntN(width+1)],
		Time:  1.7e18 + times[random.IntN(min(width+1, len(times)))],
	}
}

func eventsIn(r row) (events []pairEvent) {
	var ratings Ratings
	ratings.read(r, "")
	for at, item := range ratings.Items {
		events = append(events, pairEvent{Item: item, Value: ratings.Values[at], Time: ratings.Times[at]})
	}
	return events
}

func TestRowsEqualPlainSlicesAndSnapshotsStayAsTheyWere(t *testing.T) {
	const users, rounds = segmentUsers + 3, 16
	random := rand.New(rand.NewPCG(1, 2))
	var table rowTable
	table.extend(users, 0)
	want := make([][]pairEvent, users)
	check := func(table rowTable, want [][]pairEvent) {
		t.Helper()
		for user := range int32(users) {
			if got := eventsIn(table.row(user)); !slices.Equal(got, want[user]) {
				t.Fatalf("user %d has %v, want %v", user, got, want[user])
			}
		}
	}
	for epoch := range uint64(rounds) {
		before, wantBefore := rowTable{segments: slices.Clone(table.segments)}, slices.Clone(want)
		for range 3000 {
			user, event := random.Int32N(1+random.Int32N(users)), randomPairEvent(random, int(epoch/2))
			r, events := table.edit(user, epoch+1), slices.Clone(want[user])
			at := slices.IndexFunc(events, func(e pairEvent) bool { return e.Item == event.Item })
			switch {
			case r.find(event.Item) != at:
				t.Fatalf("item %d is found at %d, want %d", event.Item, r.find(event.Item), at)
			case at == none:
				if r.size == r.capacity || r.addNew([]pairEvent{event}) == 0 {
					r.add(event, nil)
				}
				events = append(events, event)
			case random.IntN(2) == 0:
				r.set(at, event)
				events[at] = event
			default:
				r.remove(at)
				events[at] = events[len(events)-1]
				events = events[:len(events)-1]
			}
			want[user] = events
		}
		check(table, want)
		check(before, wantBefore)
	}
}
