//go:build unix

package serve

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"fancl/internal/lists/recommend"
	"fancl/internal/testutil/synthetic"
	"fancl/model"
)

// costlyRequest is about the most that one request to a route may ask for.
type costlyRequest struct {
	name, line, body string
}

// costlyRequests grow with the catalogue, up to the limits at 150,000 items.
func costlyRequests(items int) []costlyRequest {
	length := items * maxListLength / 150_000
	deep := fmt.Sprintf("n=%d&offset=%d", length, 10*length)
	known := numbered("i", length)
	unknown := numbered("?", length)
	giants := slices.Repeat([]string{"giant"}, length)
	var visitor, pairs []map[string]any
	for i, item := range known {
		visitor = append(visitor, map[string]any{"item": item, "rating": 5, "timestamp": firstShown + i})
		pairs = append(pairs, map[string]any{"user": "giant", "item": unknown[i]})
	}
	type fields = map[string]any
	const post, batch = "POST /v1/recommend", "POST /v1/recommend/batch"
	few := numbered("u", 100)
	many := numbered("u", 4000)
	return []costlyRequest{
		{name: "deep page", line: "GET /v1/recommend?user=u1&" + deep},
		{name: "deep page by rating", line: "GET /v1/recommend?user=u1&sort=rating&min_count=0&" + deep},
		{name: "deep similar", line: "GET /v1/similar?item=i1&" + deep},
		{name: "deep trending", line: "GET /v1/trending?" + deep},
		{name: "basket", line: "GET /v1/similar?item=" + strings.Join(known[:recommend.MaxBasket], "&item=")},
		{name: "costly boost", line: "GET /v1/recommend?user=u1&boost=" + strings.Repeat("1e300%25price%2B", 23) + "1e300%25price"},
		{name: "giant's list", line: "GET /v1/recommend?user=giant&exclude=i1"},
		{name: "giant's reasons", line: "GET /v1/explain?user=giant&item=i1&n=1000"},
		{name: "giant's ratings", line: "GET /v1/ratings?user=giant"},
		{name: "giant's predictions", line: "POST /v1/predict", body: jsonOf(fields{"pairs": pairs})},
		{name: "giant as a visitor", line: post, body: jsonOf(fields{"user": "giant", "ratings": visitor})},
		{name: "batch of giants", line: batch, body: jsonOf(fields{"users": giants, "n": 1})},
		{name: "batch with exclusions", line: batch, body: jsonOf(fields{"users": few, "exclude": known})},
		{name: "batch with candidates", line: batch, body: jsonOf(fields{"users": few, "candidates": known})},
		{name: "batch of unranked", line: batch, body: jsonOf(fields{"users": many, "candidates": unknown})},
		{name: "search", line: "GET /v1/items?search=title&n=1000"},
		{name: "export of ratings", line: "GET /v1/export/ratings?format=parquet"},
		{name: "export of factors", line: "GET /v1/export/factors?format=parquet"},
	}
}

// fillCatalogue stores generated ratings, a title for each item, and a user who rated two items in three.
func (s *site) fillCatalogue(items int) {
	shape := synthetic.Shape{Users: items / 3, Items: items, Ratings: 6 * items}
	generator, err := synthetic.New(shape, 1)
	must(s.t, err)
	var ratings, titles []string
	for user := range shape.Users {
		for _, rating := range generator.AppendUser(nil, user) {
			when := firstShown + len(ratings)
			ratings = append(ratings, fmt.Sprintf("u%d,i%d,%v,%d", user, rating.Item, rating.Stars, when))
		}
	}
	for item := range items {
		ratings = append(ratings, fmt.Sprintf("u%d,i%d,4,%d", item%shape.Users, item, firstShown-item))
		if item%3 > 0 {
			ratings = append(ratings, fmt.Sprintf("giant,i%d,%d,%d", item, 1+item%5, firstShown+item))
		}
		const description = `{"item":"i%d","title":"Title %[1]d","categories":["all"],"attributes":{"price":%d}}`
		titles = append(titles, fmt.Sprintf(description, item, item%100))
	}
	s.ok("POST /v1/ratings", ratings...)
	s.ok("POST /v1/items", titles...)
}

// BenchmarkCostlyRequests times each request on a catalogue, and on one ten times as large.
// The second should cost little over ten times the first.
func BenchmarkCostlyRequests(b *testing.B) {
	for _, items := range []int{15_000, 150_000} {
		b.Run(fmt.Sprint("items=", items), func(b *testing.B) {
			s := newSite(b, siteOptions{model: model.Options{MaxRounds: 3}})
			s.fillCatalogue(items)
			b.Run("list after a write, with no model", func(b *testing.B) {
				s := s.within(b)
				s.fetch("GET /v1/recommend", "")
				for i := 0; b.Loop(); i++ {
					b.StopTimer()
					s.fetch("POST /v1/ratings", fmt.Sprintf("new%d,i%d,5", i, i%items))
					b.StartTimer()
					s.fetch("GET /v1/recommend", "")
				}
			})
			s.ok("POST /v1/train?wait=true&force=true")
			b.Run("lists", s.compareLists)
			for _, request := range costlyRequests(items) {
				b.Run(request.name, func(b *testing.B) {
					b.ReportAllocs()
					before := processorTime(b)
					for b.Loop() {
						s.within(b).fetch(request.line, request.body)
					}
					b.ReportMetric(1000*(processorTime(b)-before).Seconds()/float64(b.N), "cpu-ms/op")
				})
			}
		})
	}
}

// compareLists times kinds of list for some users in turn, beside plain lists that are not remembered. It times
// them twice: while the users are kept, and just after an event of each.
func (s *site) compareLists(b *testing.B) {
	const users, plain = 300, "exclude=i1"
	var events, bounds int
	cost := func(b *testing.B, query string, afterEvents bool) time.Duration {
		if afterEvents {
			var ratings []string
			for user := range users {
				events++
				ratings = append(ratings, fmt.Sprintf("u%d,i%d,5", user, events%1000))
			}
			s.within(b).ok("POST /v1/ratings", ratings...)
			s.within(b).fetch("GET /v1/trending", "")
		}
		before := processorTime(b)
		for user := range users {
			bounds++
			line := strings.ReplaceAll(query, "{new}", fmt.Sprint(bounds))
			s.within(b).fetch(fmt.Sprintf("GET /v1/recommend?user=u%d&%s", user, line), "")
		}
		return (processorTime(b) - before) / users
	}
	for _, list := range []struct{ name, query string }{
		{"remembered", "n=10"},
		{"filter for half", "filter=price<50"},
		{"filter for a tenth", "filter=price<10"},
		{"filter for a hundredth", "filter=price<1"},
		{"new filter for half", "filter=price<49.{new}"},
		{"no match", "category=none"},
		{"boost", "boost=price<10?1.5:1"},
		{"too few categories", "max_per_category=1"},
		{"explore", "explore=0.1"},
	} {
		b.Run(list.name, func(b *testing.B) {
			var kept, keptPlain, changed, changedPlain time.Duration
			cost(b, list.query, false)
			for b.Loop() {
				changedPlain += cost(b, plain, true)
				keptPlain += cost(b, plain, false)
				changed += cost(b, list.query, true)
				kept += cost(b, list.query, false)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(kept.Microseconds())/float64(b.N), "cpu-µs/list")
			b.ReportMetric(float64(kept)/float64(keptPlain), "times-plain")
			b.ReportMetric(float64(changed)/float64(changedPlain), "times-plain-after-event")
		})
	}
}

// processorTime is what the process has used, which a busy machine disturbs less than the clock.
func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// fetch reads an answer of 200 to its end, and keeps none of it.
func (s *site) fetch(line, body string) {
	answer := s.open(s.t.Context(), line, body)
	defer answer.Close()
	_, err := io.Copy(io.Discard, answer)
	must(s.t, err)
}
