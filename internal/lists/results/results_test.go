package results

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/placement"
	"fancl/store"
)

const window = 10

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t *testing.T) *store.Store {
	s, err := store.OpenWith(t.Context(), t.TempDir(), store.Options{Repeats: store.SumRepeats})
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

// randomHistory has no two showings at one time, nor two events, but an event may have the time of a showing.
func randomHistory(random *rand.Rand, user string) (history []store.Event) {
	const start = 1_700_000_000 * int64(time.Second)
	pick := func(names ...string) string { return names[random.IntN(len(names))] }
	for _, at := range random.Perm(60)[:random.IntN(8)] {
		shown := &store.Shown{Placement: pick("", "home", "home", "cart"), Variant: pick("", "default", "control", "a")}
		for _, item := range random.Perm(6)[:random.IntN(4)] {
			shown.Items = append(shown.Items, fmt.Sprint(item))
		}
		history = append(history, store.Event{Op: store.OpShown, User: []byte(user), Time: start + int64(at), Shown: shown})
	}
	for _, at := range random.Perm(60)[:random.IntN(10)] {
		event := store.Event{User: []byte(user), Item: fmt.Append(nil, random.IntN(6)), Time: start + int64(at), Rating: 1}
		event.Details = &store.Details{Number: 1, Revenue: float64(random.IntN(40)-4) / 4}
		if random.IntN(8) == 0 {
			event.Rating, event.Details.Number = -1, -1
		}
		history = append(history, event)
	}
	return history
}

// plainTally follows the manual's words. PerUser holds sums.
type plainTally map[[2]string]*api.VariantResults

func (p plainTally) of(showing *store.Event) *api.VariantResults {
	key := [2]string{showing.Shown.Placement, cmp.Or(showing.Shown.Variant, "default")}
	if p[key] == nil {
		p[key] = &api.VariantResults{Variant: key[1]}
	}
	return p[key]
}

func (p plainTally) add(history []store.Event) {
	for _, showing := range history {
		if showing.Op != store.OpShown {
			continue
		}
		tally := p.of(&showing)
		tally.Lists++
		isFirst := !slices.ContainsFunc(history, func(e store.Event) bool {
			return e.Op == store.OpShown && e.Shown.Placement == showing.Shown.Placement && e.Time < showing.Time
		})
		if isFirst {
			tally.Users++
		}
		clicked := map[string]bool{}
		for _, event := range history {
			if event.Rating <= 0 || event.Time < showing.Time {
				continue
			}
			if isFirst {
				tally.PerUser.Events++
				tally.PerUser.Revenue += event.Details.Revenue
			}
			item := string(event.Item)
			shownAgain := slices.ContainsFunc(history, func(e store.Event) bool {
				return e.Op == store.OpShown && slices.Contains(e.Shown.Items, item) && e.Time > showing.Time && e.Time <= event.Time
			})
			if slices.Contains(showing.Shown.Items, item) && !shownAgain && event.Time <= showing.Time+window {
				clicked[item] = true
				tally.Revenue += event.Details.Revenue
			}
		}
		tally.Clicks += int64(len(clicked))
	}
}

func TestResultsEqualAPlainTally(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	stores := []*store.Store{openStore(t), openStore(t)}
	counters := []*Counter{NewCounter(stores[0], true, window), NewCounter(stores[1], true, window)}
	want := plainTally{}
	for round := range 5 {
		gathered := Tallies{}
		for shard, s := range stores {
			var events []store.Event
			for user := range 50 {
				history := randomHistory(random, fmt.Sprint(round, shard, user))
				want.add(history)
				events = append(events, history...)
			}
			events = append(events, events[:len(events)/3]...) // redelivered
			random.Shuffle(len(events), reflect.Swapper(events))
			for _, op := range []store.Op{store.OpShown, store.OpRate} { // each alone must outdate the last count
				_, err := counters[shard].Current(t.Context())
				must(t, err)
				must(t, s.Write(store.Batch{Events: slices.DeleteFunc(slices.Clone(events), func(e store.Event) bool { return e.Op != op })}))
			}
			tallies, err := counters[shard].Current(t.Context())
			must(t, err)
			sent, err := json.Marshal(tallies)
			must(t, err)
			var received Tallies
			must(t, json.Unmarshal(sent, &received))
			gathered.Merge(received)
		}
		if names := gathered.Names(nil); !slices.Equal(names, []string{"cart", "home"}) {
			t.Fatal(names)
		}
		for name := range gathered {
			variants := gathered.Report(name, nil).Variants
			if len(variants) != 3 {
				t.Fatal(variants)
			}
			for _, got := range variants {
				plain := *want[[2]string{name, got.Variant}]
				plain.PerUser.Events /= float64(plain.Users)
				plain.PerUser.Revenue /= float64(plain.Users)
				plain.Lift = got.Lift
				if got != plain || got.Clicks == 0 {
					t.Errorf("round %d, %s: %+v, want %+v", round, name, got, plain)
				}
			}
		}
	}
}

func TestWarnings(t *testing.T) {
	path := filepath.Join(t.TempDir(), "placements.yaml")
	must(t, os.WriteFile(path, []byte("home: {variants: {control: {share: 0.5}}}"), 0o600))
	source, err := placement.Open(path, true, nil)
	must(t, err)
	for want, users := range map[string]map[string]int{
		"":                        {"control": 500, "default": 520},
		"nothing has been shown":  {},
		"control has 20, default": {"control": 20, "default": 25},
		"control has 300 users":   {"control": 300, "default": 520},
		"old has 100 users":       {"control": 500, "default": 520, "old": 100},
	} {
		tallies := Tallies{}
		for variant, count := range users {
			for user := range count {
				tallies.at("home", variant).UserEvents.Add(float64(user % 3))
			}
		}
		warnings := tallies.Report("home", source.File()).Warnings
		if len(warnings) != min(1, len(want)) || !strings.Contains(strings.Join(warnings, ""), want) {
			t.Errorf("%v: %q", users, warnings)
		}
	}
	tallies := Tallies{}
	tallies.addUser([]store.Showing{{Placement: "p", Variant: "a"}, {Placement: "p", Variant: "b"}, {Placement: "p"}}, nil, window)
	warnings := tallies.Report("p", nil).Warnings
	if len(warnings) != 2 || !strings.Contains(warnings[0], "named control") || !strings.Contains(warnings[1], "1 of 1 users") {
		t.Errorf("%q", warnings)
	}
}

func TestARecorderKeepsWhatFitsUntilItCanWrite(t *testing.T) {
	outcomes := make(chan error)
	var written []string
	recorder := NewRecorder(func(_ context.Context, events []store.Event) error {
		err := <-outcomes
		for i := 0; err == nil && i < len(events); i++ {
			written = append(written, string(events[i].User))
		}
		return err
	})
	recorder.room = 2 * bytesOf(&store.Event{User: []byte("a"), Shown: &store.Shown{}})
	choice := &placement.Choice{Record: true}
	write := func(outcome error, meanwhile ...string) {
		go func() {
			for _, user := range meanwhile {
				recorder.Record(user, choice, nil)
			}
			outcomes <- outcome
		}()
		recorder.writeQueue(t.Context())
	}
	recorder.Record("a", choice, nil)
	recorder.Record("", choice, nil)
	recorder.Record("x", &placement.Choice{}, nil)
	write(errors.New("the disk is full"), "b", "c", "d")
	if dropped, failure := recorder.Status(); dropped != 2 || failure != "the disk is full" {
		t.Error(dropped, failure)
	}
	write(nil)
	recorder.Record("e", choice, nil)
	write(nil)
	if dropped, failure := recorder.Status(); dropped != 2 || failure != "" || !slices.Equal(written, []string{"a", "b", "e"}) {
		t.Error(dropped, failure, written)
	}
}
