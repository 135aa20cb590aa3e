//go:build compat

package compat

import (
	"fmt"
	"maps"
	"slices"
)

// rankerQueries returns requests whose answers rest on a shop's model and on all of its events.
// The explanations are of the items that d lists first.
func rankerQueries(d *daemon) []string {
	queries := []string{"/v1/trending", "/v1/similar?item=i40&item=i41", "/v1/recommend?user=account0", "/v1/recommend?user=nobody"}
	for n := range 20 {
		user, item := fmt.Sprint("user=u", n), fmt.Sprint("item=i", 50+n)
		list := "/v1/recommend?" + user
		queries = append(queries, list, list+"&include_rated=true", list+"&sort=taste", list+"&offset=200")
		queries = append(queries, "/v1/similar?"+item, "/v1/predict?"+user+"&"+item)
		for _, listed := range d.items(list + "&n=3") {
			queries = append(queries, "/v1/explain?"+user+"&item="+listed.Item)
		}
	}
	return queries
}

// rankedAnswers returns the decoded answer to each query, with lists in their default order.
func (d *daemon) rankedAnswers(queries []string) map[string]any {
	answers := map[string]any{}
	for _, query := range queries {
		var answer map[string]any
		d.decode(query, &answer)
		allowTies(answer)
		answers[query] = answer
	}
	return answers
}

// allowTies turns a list into the score at each place and the entry of each
// item. Two items whose scores are equal to rounding may then swap places.
func allowTies(answer map[string]any) {
	items, isList := answer["items"].([]any)
	if !isList {
		return
	}
	entries := map[string]any{}
	var scores []any
	for _, item := range items {
		fields := item.(map[string]any)
		entries[fields["item"].(string)] = fields
		scores = append(scores, fields["score"])
	}
	answer["items"] = entries
	answer["scores"] = scores
}

// expectRanker checks that the served model blends its sources. One that
// has no ranker, or that follows one source alone, cannot give three kinds of reason.
func expectRanker(d *daemon, queries []string) {
	d.t.Helper()
	named := map[string]bool{}
	for _, query := range queries {
		var answer struct{ Sources []struct{ Source string } }
		d.decode(query, &answer)
		for _, reason := range answer.Sources {
			named[reason.Source] = true
		}
	}
	if !named["taste"] || !named["follows"] || !named["trending"] {
		d.t.Fatalf("the model has no ranker: its explanations name only %v", slices.Sorted(maps.Keys(named)))
	}
}

func (d *daemon) expectAnswers(when string, want map[string]any) {
	d.t.Helper()
	queries := slices.Collect(maps.Keys(want))
	d.expectSoon(when, func() []string { return differences("GET", want, d.rankedAnswers(queries)) })
}
