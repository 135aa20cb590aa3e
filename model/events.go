package model

import (
	"cmp"
	"slices"
	"sync"

	"fancl/internal/training/rows"
	"fancl/model/internal/corpus"
	"fancl/model/internal/timeline"
)

// eventSource reads from ratings the events that a model has been fitted to, with its item numbers.
type eventSource struct {
	ratings  corpus.Source
	crawlers map[int]bool
	limits   corpus.Limits
	numbers  []int32 // by item of the ratings: the model's number, or -1
	origins  []int32 // the inverse
	buffers  sync.Pool
}

func (m *Model) newEventSource(ratings corpus.Source, crawlers map[int]bool) *eventSource {
	s := &eventSource{
		ratings:  ratings,
		crawlers: crawlers,
		limits:   m.catalog.Scale.Limits,
		numbers:  m.numbersOf(ratings.Items),
		origins:  make([]int32, len(m.Items())),
		buffers:  sync.Pool{New: func() any { return new(rows.Row) }},
	}
	for origin, item := range s.numbers {
		if item >= 0 {
			s.origins[item] = int32(origin)
		}
	}
	return s
}

func (s *eventSource) forTimeline(items []string) timeline.Source {
	source := timeline.Source{Users: s.ratings.Users(), UserID: s.ratings.UserID, Items: items, Append: s.append}
	if showings, ok := s.ratings.Reader.(rows.Showings); ok {
		source.ShownTo = showings.ShownTo
	}
	return source
}

// append is [timeline.Source.Append].
func (s *eventSource) append(events []Event, user int) (all []Event, repeats bool) {
	if s.crawlers[user] {
		return events, false
	}
	row := s.buffers.Get().(*rows.Row)
	defer s.buffers.Put(row)
	s.ratings.ReadEvents(user, row)
	for _, event := range row.Earlier {
		event.Item = s.numbers[event.Item]
		if event.Item >= 0 && s.limits.Contain(event.Value) {
			events = append(events, Event(event))
		}
	}
	for e, origin := range row.Items {
		item := s.numbers[origin]
		if item >= 0 && s.limits.Contain(row.Values[e]) {
			events = append(events, Event{Time: row.Times[e], Item: item, Value: row.Values[e]})
		}
	}
	return events, len(row.Earlier) > 0
}

// latestRatings returns the last event of each pair in a timeline, for a share of the users.
// It copies only the rows that differ from the source's.
func (s *eventSource) latestRatings(t *timeline.Timeline, share float64) corpus.Source {
	part := partialRatings{Reader: s.ratings.Reader, rows: make([]*partialRow, t.Users())}
	t.EachUser(func(r *timeline.Reader, u int) {
		switch {
		case !timeline.Draws(t.Hash(u), share):
			part.rows[u] = &noRatings
		case t.HasRepeats(u) || len(r.Events(u)) != s.ratings.Count(u):
			part.rows[u] = s.latestOf(r.History(u))
		}
	})
	return corpus.Source{Reader: part, Items: s.ratings.Items}
}

// latestOf returns the last value of each item in a history, with the item numbers of the ratings.
// It reorders the history.
func (s *eventSource) latestOf(history []Event) *partialRow {
	slices.Reverse(history)
	slices.SortStableFunc(history, func(a, b Event) int { return cmp.Compare(a.Item, b.Item) })
	items, values := itemsAndValues(slices.CompactFunc(history, func(a, b Event) bool { return a.Item == b.Item }))
	for e, item := range items {
		items[e] = s.origins[item]
	}
	return &partialRow{items: items, values: values}
}

func itemsAndValues(events []Event) (items []int32, values []float32) {
	items = make([]int32, len(events))
	values = make([]float32, len(events))
	for e, event := range events {
		items[e] = event.Item
		values[e] = event.Value
	}
	return items, values
}

// partialRatings reads some users' rows in place of those that they have.
type partialRatings struct {
	rows.Reader
	rows []*partialRow // nil for a user whose row is whole
}

type partialRow struct {
	items  []int32
	values []float32
}

var noRatings partialRow

func (p partialRatings) Count(user int) int {
	if p.rows[user] == nil {
		return p.Reader.Count(user)
	}
	return len(p.rows[user].items)
}

func (p partialRatings) Read(user int, into *rows.Row) {
	row := p.rows[user]
	if row == nil {
		p.Reader.Read(user, into)
		return
	}
	into.Items = append(into.Items[:0], row.items...)
	into.Values = append(into.Values[:0], row.values...)
}
