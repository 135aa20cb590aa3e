package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

func mustRun(t *testing.T, plan Plan, r Recommender, n int) Scores {
	t.Helper()
	scores, err := Run(t.Context(), plan, r, n, nil)
	if err != nil {
		t.Fatal(err)
	}
	return scores
}

func mustTrend(t *testing.T, plan Plan, n int) *Counter {
	t.Helper()
	trending, err := Trending(t.Context(), plan, n)
	if err != nil {
		t.Fatal(err)
	}
	return trending
}

// randomEvents has repeated pairs and equal times, in no order. A pair has one value.
func randomEvents(count int) []Event {
	random := rand.New(rand.NewPCG(1, 2))
	events := make([]Event, count)
	for i := range events {
		user, item := random.IntN(count/20), random.IntN(100)
		events[i] = Event{
			User:  fmt.Sprint("u", user),
			Item:  fmt.Sprint("i", item),
			Value: float32(1 + (user+item)%5),
			Time:  int64(1_600_000_000+random.IntN(count/4)) * int64(time.Second),
		}
	}
	return events
}

// spy lists nothing, and notes how many events it had at each fit and question.
type spy struct {
	events          []Event
	atFits, atLists []int
}

func (s *spy) Add(events []Event) error {
	s.events = append(s.events, events...)
	return nil
}

func (s *spy) Fit(context.Context) error {
	s.atFits = append(s.atFits, len(s.events))
	return nil
}

func (s *spy) List(string, int) []string {
	s.atLists = append(s.atLists, len(s.events))
	return nil
}

func TestEachQuestionComesJustBeforeItsEvent(t *testing.T) {
	plan := Stream(randomEvents(4000), nil, false)
	s := &spy{}
	mustRun(t, plan, s, 10)

	byTime := func(a, b Event) int { return cmp.Compare(a.Time, b.Time) }
	if !slices.IsSortedFunc(plan.Events, byTime) || !slices.Equal(s.events, plan.Events[:len(s.events)]) {
		t.Fatal("the events did not arrive in time order")
	}
	if len(s.atFits) != streamFits || s.atFits[0] != len(plan.Events)*4/5 {
		t.Fatalf("fits saw %v of %d events", s.atFits, len(plan.Events))
	}
	known := s.atLists
	for fit, period := range plan.Periods {
		for _, question := range period.Questions {
			next := plan.Events[known[0]]
			if next.User != question.User || next.Item != question.Wanted[0] || next.Value < plan.Like {
				t.Fatalf("%+v was asked before %+v", question, next)
			}
			if s.atFits[fit] > known[0] {
				t.Fatalf("fit %d saw the answer to %+v", fit, question)
			}
			known = known[1:]
		}
	}
}

func TestAPlanDoesNotDependOnTheOrderOfRows(t *testing.T) {
	events := randomEvents(60_000)
	reversed := slices.Clone(events)
	slices.Reverse(reversed)
	for _, repeats := range []bool{false, true} {
		plan := Stream(events, new(float32(1)), repeats)
		if !reflect.DeepEqual(plan, Stream(reversed, new(float32(1)), repeats)) {
			t.Errorf("with repeats %v, the plans differ", repeats)
		}
		if plan.Questions() != streamQuestions {
			t.Errorf("with repeats %v, %d questions", repeats, plan.Questions())
		}
	}
}

func TestRepeatsKeepLaterEventsOfAPair(t *testing.T) {
	first, second := Event{"ann", "tea", 1, 10, nil}, Event{"ann", "tea", 2, 20, nil}
	events := []Event{second, first, first}
	if got := inOrder(events, false); !slices.Equal(got, []Event{first}) {
		t.Errorf("without repeats: %v", got)
	}
	sameTime := Event{"ann", "tea", 5, 20, nil}
	if got := inOrder(append(events, sameTime), true); !slices.Equal(got, []Event{first, second, sameTime}) {
		t.Errorf("with repeats: %v", got)
	}
}

func TestTheDefaultLikeComesFromTheHistoryAlone(t *testing.T) {
	var events []Event
	for i, value := range []float32{1, 2, 3, 4, 1000} {
		events = append(events, Event{User: "ann", Item: fmt.Sprint(i), Value: value, Time: int64(i)})
	}
	if like := Stream(events, nil, false).Like; like != 3 {
		t.Errorf("like is %v, want 3", like)
	}
}

func TestScore(t *testing.T) {
	for _, c := range []struct {
		list, wanted []string
		want         Scores
	}{
		{[]string{"a", "b", "c"}, []string{"a"}, Scores{NDCG: 1, Recall: 1}},
		{[]string{"a", "b", "c"}, []string{"c"}, Scores{NDCG: 0.5, Recall: 1}},
		{[]string{"a", "b", "c"}, []string{"c", "z"}, Scores{NDCG: 0.30657, Recall: 0.5}},
		{[]string{"a", "b", "c"}, []string{"a", "b", "c", "d"}, Scores{NDCG: 1, Recall: 0.75}},
		{nil, []string{"a"}, Scores{}},
	} {
		got := score(c.list, c.wanted, 3)
		if math.Abs(got.NDCG-c.want.NDCG) > 1e-5 || got.Recall != c.want.Recall {
			t.Errorf("%v for %v: %+v, want %+v", c.list, c.wanted, got, c.want)
		}
	}
}

func TestBaselines(t *testing.T) {
	var events []Event
	add := func(item string, value float32, users int) {
		for user := range users {
			events = append(events, Event{User: fmt.Sprint(item, user), Item: item, Value: value})
		}
	}
	add("classic", 5, 3000)
	add("niche", 5, 2)
	add("hit", 5, 50)
	add("flop", 1, 60)
	plan := Plan{Like: 4}
	withRepeats := plan
	withRepeats.Repeats = true

	for _, c := range []struct {
		name     string
		baseline *Counter
		user     string
		want     []string
	}{
		{"most popular", MostPopular(plan), "new", []string{"classic", "hit"}},
		{"trending", newCounter(plan, 10), "new", []string{"hit", "classic"}},
		{"one who had the hit", newCounter(plan, 10), "hit0", []string{"classic", "niche"}},
		{"the same with repeats", newCounter(withRepeats, 10), "hit0", []string{"hit", "classic"}},
	} {
		err := c.baseline.Add(events)
		if got := c.baseline.List(c.user, 2); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: %v, error %v; want %v", c.name, got, err, c.want)
		}
	}
}

func TestTheTrendsHalfLifeComesFromTheHistoryAlone(t *testing.T) {
	const count, history = 10_000, 8000
	random := rand.New(rand.NewPCG(1, 2))
	steady := func(int) int { return int(100 * math.Pow(random.Float64(), 2)) }
	fads := func(place int) int { return 100 + place/40 }
	halfLife := func(before, after func(place int) int) float64 {
		events := make([]Event, count)
		for i := range events {
			item := before(i)
			if i >= history {
				item = after(i)
			}
			events[i] = Event{User: fmt.Sprint(i), Item: fmt.Sprint(item), Value: 1, Time: int64(i)}
		}
		return mustTrend(t, Stream(events, nil, false), 10).halfLife
	}
	if long, short := halfLife(steady, fads), halfLife(fads, steady); long < 10*short {
		t.Errorf("a half-life of %v events after a steady history, and of %v after fads", long, short)
	}
}

func TestAReplayEndsWithItsContext(t *testing.T) {
	plan := Stream(randomEvents(2000), nil, false)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p, err := OpenPipeline(ctx, t.TempDir(), plan, DefaultSettings(false))
	if err != nil {
		t.Fatal(err)
	}
	_, err = Run(ctx, plan, p, 10, func(int) { cancel() })
	if err := errors.Join(err, p.Close()); !errors.Is(err, context.Canceled) || len(p.Runs()) != 1 {
		t.Errorf("error %v after %d runs", err, len(p.Runs()))
	}
}
