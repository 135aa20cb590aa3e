package trend

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"fancl/model/internal/timeline"
)

const (
	testPace  = Pace(lowestPace)
	testItems = 700
)

func testOrder() timeline.Order {
	order := timeline.Order{ItemHashes: make([]uint64, testItems)}
	for item := range order.ItemHashes {
		order.ItemHashes[item] = timeline.Mix(uint64(item))
	}
	return order
}

func noneSkipped(int32) bool { return false }

// source holds users' events as a store would.
type source struct {
	weigher Weigher
	users   [][]timeline.Event
}

func (s *source) set(w *Window, user int) {
	w.Set(int32(user), s.weigher.Weigh(nil, int32(user), timeline.Mix(uint64(user)), s.users[user], w.Floor()))
}

func (s *source) newWindow() *Window {
	w := NewWindow(testPace, timeline.Start)
	for user := range s.users {
		s.set(w, user)
	}
	return w
}

func TestAWindowThatIsKeptUpEqualsANewOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := &source{
		weigher: Weigher{Order: testOrder(), Preference: func(value float32) float32 { return value }},
		users:   make([][]timeline.Event, 400),
	}
	kept := s.newWindow()
	refills := 0
	for round := range 24 {
		for step := range 3000 {
			user := random.IntN(1 + random.IntN(len(s.users)))
			late := int64(random.IntN(2) * random.IntN(2000))
			s.users[user] = append(s.users[user], timeline.Event{
				Time:  (int64(round*3000+step) - late) / 3 * int64(10*time.Minute),
				Item:  int32(random.IntN(1 + random.IntN(testItems))),
				Value: float32(random.IntN(3)) / 2,
			})
			if purge := round == 21; random.IntN(2000) == 0 || purge && random.IntN(5) == 0 {
				s.users[user] = nil
			}
			s.set(kept, user)
		}
		if !kept.Complete() {
			kept = s.newWindow()
			refills++
		}
		hashes := s.weigher.Order.ItemHashes
		got, want := kept.Trend(hashes, true), s.newWindow().Trend(hashes, true)
		for span := range Spans {
			if !slices.Equal(got.Counts[span].sums, want.Counts[span].sums) || got.Now != want.Now {
				t.Fatalf("round %d: span %d differs", round, span)
			}
		}
		if size := len(kept.Events()); size > 2*testPace.Events(Long) {
			t.Fatalf("round %d: the window holds %d events", round, size)
		}
	}
	if refills != 1 {
		t.Errorf("%d refills, where only the purge needs one", refills)
	}
}

func TestCountsEqualAPlainDecayedSum(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	events := make([]Event, 20_000) // enough for the short span to be rescaled
	for i := range events {
		events[i] = Event{Key: timeline.Key{Time: int64(i)}, Item: int32(random.IntN(1 + random.IntN(testItems))), Weight: 1}
	}
	trend := New(testPace, testOrder().ItemHashes)
	for from := 0; from < len(events); {
		end := min(len(events), from+random.IntN(150))
		trend.Advance(events[:end], from)
		from = end
	}
	for span, counts := range trend.Counts {
		var sums [testItems]float64
		var total float64
		for i, event := range events {
			weight := math.Exp2(float64(i-len(events)) / testPace.HalfLife(Span(span)))
			sums[event.Item] += weight
			total += weight
		}
		for item, sum := range sums {
			if got := float64(counts.Share(int32(item))); math.Abs(got-sum/total) > 1e-3*sum/total+1e-9 {
				t.Fatalf("span %d: item %d has a share of %v, and should have %v", span, item, got, sum/total)
			}
		}
		if !slices.Equal(counts.Top(100, noneSkipped), counts.sorted(100, nil)) {
			t.Errorf("span %d: the leaders are out of order", span)
		}
	}

	contenders := trend.Contenders(20, nil, noneSkipped)
	for item := range int32(testItems) {
		ahead := slices.DeleteFunc(slices.Clone(contenders), func(other int32) bool { return trend.Share(other) < trend.Share(item) })
		if len(ahead) < 20 && !slices.Contains(contenders, item) {
			t.Errorf("item %d is among the best 20, but no contender", item)
		}
	}
}

func TestCountsOfFewItemsEqualThoseInAnArray(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	hashes := make([]uint64, 50_000)
	for item := range hashes {
		hashes[item] = timeline.Mix(uint64(item))
	}
	events := make([]Event, 4000) // enough to be rescaled
	for i := range events {
		item := int32(random.IntN(1 + random.IntN(len(hashes))))
		events[i] = Event{Key: timeline.Key{Time: int64(i / 3)}, Item: item, Weight: 1}
	}
	got, want := countsOf(events, 32, hashes), newCounts(32, hashes)
	want.add(events)
	if got.numbers == nil || !slices.Equal(got.Top(500, noneSkipped), want.Top(500, noneSkipped)) {
		t.Fatal("the table is not used, or its leaders differ")
	}
	for item := range int32(len(hashes) + 1) {
		if got.Share(item) != want.Share(item) {
			t.Fatalf("item %d has a share of %v, want %v", item, got.Share(item), want.Share(item))
		}
	}
}
