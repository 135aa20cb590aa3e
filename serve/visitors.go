package serve

import (
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/history"
	"fancl/internal/lists/users"
	"fancl/store"
)

// visitorRating is an event that shapes one list, and is not stored.
type visitorRating struct {
	Item      jsonID          `json:"item"`
	Rating    *float64        `json:"rating"`
	Type      string          `json:"type,omitempty"`
	Timestamp json.RawMessage `json:"timestamp,omitempty"` // text or a number
}

// visitorRatings checks and weighs a visitor's events as if they were to be stored.
func visitorRatings(given []visitorRating, rules *ingest.Options) ([]users.Rating, error) {
	reader := visitorReader{rules: rules}
	ratings := make([]users.Rating, 0, len(given))
	for i, g := range given {
		item := string(g.Item)
		event, counts, readErr := reader.read(g)
		if err := cmp.Or(api.CheckID("item", item), readErr); err != nil {
			return nil, badRequest("ratings[%d]: %v", i, err)
		}
		switch {
		case !counts:
		case event.Op == store.OpDelete:
			ratings = slices.DeleteFunc(ratings, func(r users.Rating) bool { return r.Item == item })
		case event.Details != nil:
			ratings = append(ratings, users.Rating{Item: item, Value: event.Rating, Time: event.Time, Type: event.Details.Type})
		default:
			ratings = append(ratings, users.Rating{Item: item, Value: event.Rating, Time: event.Time})
		}
	}
	if reader.parser != nil && slices.ContainsFunc(ratings, func(r users.Rating) bool { return r.Type != "" }) {
		addUp(ratings, reader.parser.Weights())
	}
	return ratings, nil
}

// addUp gives each item's latest rating the sum of that item's events, as a store with those weights would.
// A rating with no time counts as later than all that have one.
func addUp(ratings []users.Rating, weights map[string]store.Weight) {
	if weights == nil {
		return
	}
	pairs, places := map[string]history.Pair{}, map[string][]int{}
	timeOf := func(place int) int64 { return cmp.Or(ratings[place].Time, math.MaxInt64-int64(len(ratings)-place)) }
	order := make([]int, len(ratings))
	for place := range order {
		order[place] = place
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(timeOf(a), timeOf(b)) })
	for _, place := range order {
		r := ratings[place]
		entry := history.Entry{Event: history.Event{Value: r.Value, Time: timeOf(place)}}
		if r.Type != "" && cmp.Or(weights[r.Type], weights["*"]).Dislike && r.Value < 0 { // the others are already weighed
			entry.Details = &history.Details{Type: r.Type}
		}
		pairs[r.Item] = append(pairs[r.Item], entry)
		places[r.Item] = append(places[r.Item], place)
	}
	rules := history.Rules{Repeats: history.Sum, Weights: weights}
	for item, pair := range pairs {
		for i, event := range append(rules.AppendEarlier(nil, pair), history.Event{Value: rules.Value(pair)}) {
			ratings[places[item][i]].Value = event.Value
		}
	}
}

func visitorValue(rating *float64, rules *ingest.Options) (float32, error) {
	switch {
	case rating == nil && rules.Implicit:
		return 1, nil
	case rating == nil:
		return 0, errors.New("the rating is missing")
	}
	if fault := rules.CheckRating(*rating); fault != nil {
		return 0, fault
	}
	return float32(*rating), nil
}

// visitorReader reads types, and timestamps in every form that an event's may have, by giving them to the parser of events.
type visitorReader struct {
	rules  *ingest.Options
	parser *ingest.Parser // nil until a type or a time is read
	batch  ingest.Batch
}

// read returns a rating or a deletion, without its ids. Its time is 0 if none is given.
// counts is false if the event's type is ignored, or is a showing.
func (r *visitorReader) read(given visitorRating) (event store.Event, counts bool, err error) {
	if given.Type == "" && len(given.Timestamp) == 0 {
		event.Rating, err = visitorValue(given.Rating, r.rules)
		return event, true, err
	}
	if r.parser == nil {
		r.parser, err = ingest.NewParser(ingest.Options{Implicit: r.rules.Implicit, Scale: r.rules.Scale, EventTypes: r.rules.EventTypes})
		if err != nil {
			return event, false, err
		}
	}
	given.Item = "i"
	message, err := json.Marshal(struct {
		User string `json:"user"`
		visitorRating
	}{"u", given})
	if err != nil {
		return event, false, err
	}
	r.batch.Reset()
	if fault := r.parser.Parse(&r.batch, message, 0); fault != nil {
		return event, false, fault
	}
	if len(r.batch.Events) == 0 || r.batch.Events[0].Op == store.OpShown {
		return event, false, nil
	}
	return r.batch.Events[0], true, nil
}
