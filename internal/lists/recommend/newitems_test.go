package recommend

import (
	"crypto/sha256"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"fancl/internal/api"
	"fancl/internal/testutil/dataset"
	"fancl/model"
	"fancl/store"
)

func isWithheld(item string) bool { return sha256.Sum256([]byte(item))[0]%10 == 0 }

// A tenth of the items lose all their events. They are then ranked for each user who had one of them.
func TestAccuracyOnItemsWithNoEvents(t *testing.T) {
	if testing.Short() {
		t.Skip("reads real data; skipped under -short")
	}
	for _, c := range []struct {
		events, items string
		ndcg          float64 // 4 % below the figure in docs/evaluation.md
	}{
		{dataset.OnlineRetail, "online-retail/items.tsv", 0.96 * 0.332},
		{dataset.AmazonBeauty, "amazon-beauty/items.tsv", 0.96 * 0.089},
	} {
		t.Run(c.events, func(t *testing.T) {
			f := newFixture(t)
			f.engine = New(f.store, true)
			events, withheld := readDescriptions(t, dataset.Path(t, c.items))
			taken := map[string][]string{} // the withheld items, by user
			for _, row := range dataset.Rows(t, c.events) {
				if isWithheld(row.Item) {
					taken[row.User] = append(taken[row.User], row.Item)
					continue
				}
				event := rate(row.User, row.Item, 1)
				event.Time = row.Seconds * 1e9
				events = append(events, event)
			}
			if err := f.store.Write(store.Batch{Events: events}); err != nil {
				t.Fatal(err)
			}
			f.serveAnyModel()

			ndcg := f.meanNDCG(taken, Request{N: 10, Candidates: withheld})
			t.Logf("NDCG@10 %.4f among %d items", ndcg, len(withheld))
			if ndcg < c.ndcg {
				t.Errorf("want %v at least", c.ndcg)
			}
		})
	}
}

// readDescriptions reads lines of an id, a title and categories. It also returns the withheld ids.
func readDescriptions(t *testing.T, path string) (events []store.Event, withheld []string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		categories := strings.FieldsFunc(fields[2], func(r rune) bool { return r == '|' })
		events = append(events, describe(fields[0], store.ItemChange{Title: &fields[1], Categories: &categories}))
		if isWithheld(fields[0]) {
			withheld = append(withheld, fields[0])
		}
	}
	return events, withheld
}

// serveAnyModel fits as little as it can. The factors have no say in the order of new items.
func (f *fixture) serveAnyModel() {
	s := f.store.Snapshot()
	ratings := model.Ratings{Users: s.Users, Items: s.Items, Index: s.Index, Values: s.Values}
	options := model.Options{Implicit: true, Lambda: 1e6, MaxRounds: 1, OneOff: true}
	m, _, err := model.Train(f.t.Context(), ratings, options)
	if err != nil {
		f.t.Fatal(err)
	}
	f.engine.Serve(m, api.Model{Version: 1})
}

// meanNDCG scores the lists of those users who have any stored event.
func (f *fixture) meanNDCG(taken map[string][]string, request Request) float64 {
	var users []string
	for user := range taken {
		if f.store.Revision(user) != 0 {
			users = append(users, user)
		}
	}
	sum := 0.0
	for u, list := range f.engine.View().RecommendEach(users, request) {
		relevant := distinct(taken[users[u]])
		var gain, ideal float64
		for place, id := range idsOf(list) {
			discount := 1 / math.Log2(float64(place+2))
			if place < len(relevant) {
				ideal += discount
			}
			if slices.Contains(relevant, id) {
				gain += discount
			}
		}
		sum += gain / ideal
	}
	return sum / float64(len(users))
}
