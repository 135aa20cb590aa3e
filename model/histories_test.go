package model

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

var histories = flag.Int("histories", 6, "how many random histories the gate is tested on")

// site is a store, its settings and its served model, to which random things happen.
type site struct {
	random  *rand.Rand
	pending []Rating // not stored yet
	stored  []Rating
	strays  []Rating // stored too
	test    []Rating // never stored
	options Options

	served        *Model
	servedAsGiven bool // at a given λ, which is not held to the baseline
}

func newSite(t *testing.T, seed uint64) *site {
	s := &site{random: rand.New(rand.NewPCG(seed, 0)), options: Options{Implicit: seed%3 == 2, Threads: 1}}
	list := twoCamps(400)
	switch s.random.IntN(3) {
	case 0:
		list = generated(t, 300, 120, 9000)
	case 1:
		list = generated(t, 2000, 500, 10_000)
	}
	s.random.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	s.test, s.pending = list[:len(list)/5], list[len(list)/5:]
	s.store(1 + s.random.IntN(len(s.pending)/2))
	return s
}

func (s *site) store(n int) {
	n = min(n, len(s.pending))
	s.stored = append(s.stored, s.pending[:n]...)
	s.pending = s.pending[n:]
}

// change makes one thing happen, and returns its name.
func (s *site) change() string {
	s.options.Lambda = 0
	switch s.random.IntN(8) {
	case 0:
		s.store(len(s.stored) / 10)
		return "slow growth"
	case 1, 2:
		s.store(len(s.stored) * (1 + s.random.IntN(4)))
		return "fast growth"
	case 3:
		s.deleteUsers(0.05 + 0.6*s.random.Float64())
		return "deletion"
	case 4:
		value := []float32{99, 9999, -999, 1.7e9}[s.random.IntN(4)]
		s.strays = append(s.strays, Rating{fmt.Sprint("stray", len(s.strays)), s.stored[0].Item, value})
		return "a stray"
	case 5:
		s.options.Robust = !s.options.Robust && !s.options.Implicit
		s.options.Penalty = Penalties()[s.random.IntN(len(Penalties()))]
		return "other settings"
	case 6:
		s.options.Like = new(float64(3 + s.random.IntN(3)))
		return "another like"
	}
	s.options.Lambda = 1e6
	return "a bad λ"
}

// deleteUsers spares the first rating's user, so that there is always something to fit.
func (s *site) deleteUsers(share float64) {
	deleted := map[string]bool{}
	for _, user := range Collect(s.stored).Users[1:] {
		deleted[user] = s.random.Float64() < share
	}
	s.stored = slices.DeleteFunc(s.stored, func(r Rating) bool { return deleted[r.User] })
}

// run trains as the daemon does, and reports whether the model was published.
func (s *site) run(t *testing.T) (Report, bool) {
	s.options.Previous = s.served
	s.options.Search = s.random.IntN(5) == 0
	m, report := train(t, with(s.stored, s.strays...), s.options)
	if report.Refusal != "" {
		s.options.Refusals++
		return report, false
	}
	s.options.Refusals = 0
	s.served = reloaded(t, m)
	s.servedAsGiven = s.options.Lambda > 0
	return report, true
}

func TestNoHistoryServesAPoorModelOrBlocksPublishing(t *testing.T) {
	for seed := range uint64(*histories) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			s := newSite(t, seed)
			event := "the start"
			for range 8 {
				for published := false; !published; {
					var report Report
					report, published = s.run(t)
					t.Logf("after %s, with %d ratings: %+v", event, len(s.stored), report)
					s.checkServed(t)
					if s.options.Refusals > 3 || !published && event != "a bad λ" {
						t.Fatalf("refusal number %d", s.options.Refusals)
					}
				}
				event = s.change()
			}
		})
	}
}

// checkServed holds the served model to the baseline on ratings that no run has seen, not even held out.
func (s *site) checkServed(t *testing.T) {
	const enough = 500 // ratings; with fewer, too few are held out to choose anything
	if len(s.stored) < enough || s.servedAsGiven {
		return
	}
	// A run can tell models apart no better than its held-out tenth allows.
	resolution := 1 / math.Sqrt(float64(len(s.stored))/10)
	m, baseline := s.served, newPlainBaseline(s.stored)
	stored, test := groupsByUser(s.stored), groupsByUser(s.test)
	var squares, gains comparison
	for _, user := range Collect(s.test).Users {
		p := profileOf(m, stored[user], user)
		var listed []string
		for _, scored := range p.Top(Query{N: 10}) {
			listed = append(listed, m.Items()[scored.Item])
		}
		popular := baseline.popular(stored[user])
		for _, r := range test[user] {
			item, _ := m.Item(r.Item)
			squares.add(math.Pow(float64(p.Predict(item)-r.Value), 2), math.Pow(baseline.predict(r)-float64(r.Value), 2))
			if s.options.Implicit || float64(r.Value) >= m.Info().Like {
				gains.add(-gainAt(slices.Index(listed, r.Item)), -gainAt(slices.Index(popular, r.Item)))
			}
		}
	}
	if !s.options.Implicit && squares.clearlyWorse(1.5*resolution) {
		t.Fatalf("squared errors of %.1f, against the baseline's %.1f", squares.served, squares.baseline)
	}
	if gains.clearlyWorse(3 * resolution) {
		t.Fatalf("lists gain %.1f, against the baseline's %.1f", -gains.served, -gains.baseline)
	}
}

func groupsByUser(list []Rating) map[string][]Rating {
	groups := map[string][]Rating{}
	for _, r := range list {
		groups[r.User] = append(groups[r.User], r)
	}
	return groups
}

func gainAt(place int) float64 {
	if place < 0 {
		return 0
	}
	return 1 / math.Log2(float64(place+2))
}

// comparison sums two losses, pair by pair.
type comparison struct {
	served, baseline float64
	differences      []float64
}

func (c *comparison) add(served, baseline float64) {
	c.served += served
	c.baseline += baseline
	c.differences = append(c.differences, served-baseline)
}

func (c *comparison) clearlyWorse(share float64) bool {
	chance := 3 * stat.StdDev(c.differences, nil) * math.Sqrt(float64(len(c.differences)))
	return c.served-c.baseline > max(chance, share*math.Abs(c.baseline))
}

// plainBaseline is damped means and the most rated items. It shares no code with the gate's.
type plainBaseline struct {
	mean         float64
	users, items map[string]float64
	byCount      []string
}

func newPlainBaseline(list []Rating) *plainBaseline {
	b := &plainBaseline{}
	counts := map[string]int{}
	for _, r := range list {
		b.mean += float64(r.Value) / float64(len(list))
		counts[r.Item]++
	}
	b.byCount = Collect(list).Items
	slices.SortStableFunc(b.byCount, func(x, y string) int { return cmp.Compare(counts[y], counts[x]) })
	b.items = b.dampedResiduals(list, func(r Rating) string { return r.Item })
	b.users = b.dampedResiduals(list, func(r Rating) string { return r.User })
	return b
}

func (b *plainBaseline) dampedResiduals(list []Rating, key func(Rating) string) map[string]float64 {
	sums, counts := map[string]float64{}, map[string]float64{}
	for _, r := range list {
		sums[key(r)] += float64(r.Value) - b.predict(r)
		counts[key(r)]++
	}
	for id := range sums {
		sums[id] /= counts[id] + 5
	}
	return sums
}

func (b *plainBaseline) predict(r Rating) float64 { return b.mean + b.users[r.User] + b.items[r.Item] }

// popular returns the ten most rated items that are not among a user's own.
func (b *plainBaseline) popular(own []Rating) (list []string) {
	for _, item := range b.byCount {
		if len(list) < 10 && !slices.ContainsFunc(own, func(r Rating) bool { return r.Item == item }) {
			list = append(list, item)
		}
	}
	return list
}
