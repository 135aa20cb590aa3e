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

	"fancl/internal/synthetic"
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
		{name: "plain list", line: "GET /v1/recommend?user=u1&exclude=i1"},
		{name: "filter for half", line: "GET /v1/recommend?user=u1&filter=price<50"},
		{name: "filter for a hundredth", line: "GET /v1/recommend?user=u1&filter=price<1"},
		{name: "filter for a tenth", line: "GET /v1/recommend?user=u1&filter=price<10"},
		{name: "explore", line: "GET /v1/recommend?user=u1&explore=0.1"},
		{name: "boost", line: "GET /v1/recommend?user=u1&boost=price<10?1.5:1"},
		{name: "too few categories", line: "GET /v1/recommend?user=u1&max_per_category=1"},
		{name: "basket", line: "GET /v1/similar?item=" + strings.Join(known[:maxBasket], "&item=")},
		{name: "no match", line: "GET /v1/recommend?user=u1&category=none"},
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
