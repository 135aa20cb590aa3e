package rows

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/internal/history"
)

// randomPairEvent draws times of every unit and span, the farthest too, and values and items of every width.
func randomPairEvent(random *rand.Rand, width int) history.Event {
	times := []int64{0, 1e9 * random.Int64N(1e6), -1e6 * random.Int64N(1e12), 1e3 * random.Int64N(1e9),
		random.Int64N(1e6), math.MaxInt64 - random.Int64N(3), math.MinInt64 + random.Int64N(3)}
	values := []float32{1, 0, 0.5, 127.5, 128, -1, 4.37, math.MaxFloat32}
	return history.Event{
		Item:  random.Int32N(200) << (3 * random.IntN(width+1)),
		Value: values[random.IntN(width+1)],
		Time:  1.7e18 + times[random.IntN(min(width+1, len(times)))],
	}
}

func eventsIn(r Row) (events []history.Event) {
	values, times := r.AppendValues(nil), r.AppendTimes(nil)
	for at, item := range r.AppendItems(nil) {
		events = append(events, history.Event{Item: item, Value: values[at], Time: times[at]})
	}
	return events
}

func TestRowsEqualPlainSlicesAndSnapshotsStayAsTheyWere(t *testing.T) {
	const users, rounds = SegmentUsers + 3, 16
	random := rand.New(rand.NewPCG(1, 2))
	var table Table
	table.Extend(users)
	want := make([][]history.Event, users)
	check := func(row func(int32) Row, want [][]history.Event) {
		t.Helper()
		for user := range int32(users) {
			if got := eventsIn(row(user)); !slices.Equal(got, want[user]) {
				t.Fatalf("user %d has %v, want %v", user, got, want[user])
			}
		}
	}
	for round := range rounds {
		before, wantBefore := table.Snapshot(), slices.Clone(want)
		for range 3000 {
			user, event := random.Int32N(1+random.Int32N(users)), randomPairEvent(random, round/2)
			r, events := table.Edit(user), slices.Clone(want[user])
			at := slices.IndexFunc(events, func(e history.Event) bool { return e.Item == event.Item })
			switch {
			case r.Find(event.Item) != at:
				t.Fatalf("item %d is found at %d, want %d", event.Item, r.Find(event.Item), at)
			case at == NotFound:
				if r.AddNew([]history.Event{event}) == 0 {
					r.Add(event, nil, 0)
				}
				events = append(events, event)
			case random.IntN(2) == 0:
				r.SetPair(at, history.Pair{{Event: event}}, event.Value)
				events[at] = event
			default:
				r.SetPair(at, nil, 0)
				events[at] = events[len(events)-1]
				events = events[:len(events)-1]
			}
			want[user] = events
		}
		check(table.Row, want)
		check(before.Row, wantBefore)
	}
}

func TestLoadedRowsHaveRoomToGrowAndKnowTheirItems(t *testing.T) {
	const items = 3 * unfiltered
	var from, loaded Table
	from.Extend(2)
	loaded.Extend(2)
	for item := range int32(items) {
		from.Edit(0).Add(history.Event{Item: item}, nil, 0) // with no times, an entry is shorter than the load that reads it
		from.Edit(1).Add(history.Event{Item: item, Time: int64(item) * 1e9}, nil, 0)
	}
	layouts := []Layout{from.Row(0).Layout(), from.Row(1).Layout()}
	if !loaded.Load(0, layouts, from.Row(1).AppendEntries(from.Row(0).AppendEntries(nil)), 0) {
		t.Fatal("the entries were refused")
	}
	placed := len(loaded.segments[0].data)
	for user := range int32(2) {
		for item := range int32(items) {
			if at := loaded.Row(user).Find(item); at != int(item) {
				t.Fatalf("user %d has item %d at %d", user, item, at)
			}
		}
		loaded.Edit(user).Add(history.Event{Item: items}, nil, 0)
	}
	if now := len(loaded.segments[0].data); now != placed {
		t.Errorf("the rows moved, from %d bytes to %d", placed, now)
	}
}
