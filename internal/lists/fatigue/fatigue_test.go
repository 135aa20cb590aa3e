package fatigue

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"fancl/store"
)

const day = int64(24 * time.Hour)

func storeOf(t testing.TB, events ...store.Event) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), t.TempDir())
	if err == nil {
		t.Cleanup(func() { s.Close() })
		err = s.Write(store.Batch{Events: events})
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func show(user string, time int64, items ...string) store.Event {
	return store.Event{Op: store.OpShown, User: []byte(user), Time: time, Shown: &store.Shown{Items: items}}
}

func click(user, item string, time int64) store.Event {
	return store.Event{User: []byte(user), Item: []byte(item), Rating: 1, Time: time}
}

// site makes up five daily visits of 1,500 users. Each list is a random ten of the user's twenty items that are left.
func site(truth Chances) (events []store.Event) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := range 1500 {
		user := fmt.Sprint(n)
		wanted, taken := random.Perm(20), map[int]bool{}
		for visit := range int64(5) {
			var items []string
			for _, item := range random.Perm(20) {
				if taken[item] || len(items) == 10 {
					continue
				}
				items = append(items, fmt.Sprint(item))
				if wanted[item] < 4 && random.Float64() < truth.at(len(items)) {
					taken[item] = true
					events = append(events, click(user, fmt.Sprint(item), (1+visit)*day+1))
				}
			}
			events = append(events, show(user, (1+visit)*day, items...))
		}
	}
	return append(events, click("last", "0", 7*day))
}

func TestPlantedChancesAreFound(t *testing.T) {
	for _, truth := range []Chances{{Take: 0.8, Slope: 1}, {Take: 0.2, Slope: 0.5}, {Take: 0.6, Slope: 2}} {
		got := New(storeOf(t, site(truth)...)).current().Chances
		if math.Abs(got.Take-truth.Take) > 0.11 || got.Slope != truth.Slope {
			t.Errorf("got %+v, want %+v", got, truth)
		}
	}
}

func TestDiscounts(t *testing.T) {
	const minute = int64(time.Minute)
	// A store of old events goes by the latest of them, and any other by the clock.
	for name, now := range map[string]int64{"a replay": 1000 * day, "live": time.Now().UnixNano()} {
		events := []store.Event{
			show("u", now-29*day, "forgotten"),
			show("u", now-20*day, "fading"),
			show("u", now-2*day, "twice"),
			show("u", now-day, "top", "second", "taken"),
			show("u", now-day+minute, "twice"),
			show("u", now-day+2*minute, "reloaded"),
			show("u", now-day+3*minute, "reloaded"),
			click("u", "taken", now-day+minute),
			show("u", now-50*minute, "present"),
			show("u", now-25*minute, "present"),
			show("other", now-60*minute, "top"),
		}
		if name == "a replay" {
			events = append(events, click("last", "top", now))
		}
		s := storeOf(t, events...)
		m := New(s)
		discounts := m.Discounts("u")
		if len(discounts) != 5 || len(m.Discounts("other")) != 1 {
			t.Errorf("%s: got %v, and for the other user %v", name, discounts, m.Discounts("other"))
		}
		take := m.current().Take
		if math.Abs(take-0.5) > 0.11 {
			t.Errorf("%s: one click has moved the estimate to %v", name, take)
		}
		wanted := map[string]float64{
			"top": 1 - take, "reloaded": 1 - take, "second": 1 - take/math.Log2(3), "twice": (1 - take) * (1 - take), "fading": 1 - 0.49*take,
		}
		for item, want := range wanted {
			if got := discounts[s.Item(item).Number].Factor; math.Abs(float64(got)-want) > 0.01 {
				t.Errorf("%s: %s has the factor %v, want %v", name, item, got, want)
			}
		}
	}
}

func BenchmarkEstimate(b *testing.B) {
	s := storeOf(b, site(Chances{Take: 0.5, Slope: 1})...)
	for b.Loop() {
		New(s).current()
	}
}

// siteThatDiscounts is site with lists that are ordered by a score and its discount. Good items then come
// again while fresh ones get poorer, so the click rate alone hardly falls with the number of showings.
func siteThatDiscounts(truth Chances) (events []store.Event) {
	const users, items, visits = 600, 150, 12
	random := rand.New(rand.NewPCG(1, 2))
	served := Chances{Take: 0.5, Slope: 1}.byPlace()
	type candidate struct {
		id     string
		score  float64
		wanted bool
	}
	for n := range users {
		user := fmt.Sprint(n)
		left := make([]candidate, items)
		scale, steepness := 0.05+0.4*random.Float64(), 0.3+0.6*random.Float64()
		for i := range left {
			chance := scale * math.Pow(float64(1+i), -steepness)
			left[i] = candidate{id: fmt.Sprint(i), score: chance * math.Exp(0.3*random.NormFloat64()), wanted: random.Float64() < chance}
		}
		for visit := range int64(visits) {
			slices.SortFunc(left, func(a, b candidate) int { return cmp.Compare(b.score, a.score) })
			var shown []string
			for i := range left[:10] {
				c := &left[i]
				shown = append(shown, c.id)
				c.score *= 1 - served[i+1]
				if c.wanted && random.Float64() < truth.at(i+1) {
					c.score = 0
					events = append(events, click(user, c.id, (1+visit)*day+1))
				}
			}
			events = append(events, show(user, (1+visit)*day, shown...))
		}
	}
	return append(events, click("last", "0", (visits+2)*day))
}

func TestChancesAreFoundOnListsThatDiscount(t *testing.T) {
	for _, take := range []float64{0.2, 0.7} {
		got := New(storeOf(t, siteThatDiscounts(Chances{Take: take, Slope: 1})...)).current().Chances
		if math.Abs(got.Take-take) > 0.11 {
			t.Errorf("got %+v, want a Take of %v", got, take)
		}
	}
}
