// Package live holds the counts that follow the store's events between two runs: what is trending, on this
// daemon and on the other shards, and before the first fit what is popular. It reads the store's ratings, and no description.
//
// The store and a model number their items differently. Here and in the packages that use
// this one, a "number" is the store's, and an "item" of type int32 is the model's.
package live

import (
	"sync"
	"sync/atomic"

	"fancl/model"
	"fancl/store"
)

// Model is a fitted model that is joined to a store. It gives an item to each
// id that came after the fit, and keeps the trend. It is safe for concurrent use.
type Model struct {
	*model.Live
	Fitted *model.Model
	Trends *Trends

	store       *store.Store
	remote      *Remote
	fittedItems int

	mu      sync.Mutex // guards the growth of the tables
	toModel atomic.Pointer[[]int32]
	toStore atomic.Pointer[[]atomic.Int32] // -1 while the store lacks an item, as a replica's or a shard's may
}

// Join joins a model to a store, and counts its first trend. remote is nil unless the store is a shard's.
func Join(fitted *model.Model, s *store.Store, remote *Remote) *Model {
	m := &Model{Fitted: fitted, store: s, remote: remote, fittedItems: len(fitted.Items())}
	m.Live = fitted.Live(&storedEvents{model: m})
	m.toModel.Store(new([]int32))
	m.toStore.Store(new(withRoomFor(nil, m.fittedItems)))
	m.grow()
	m.Trends = newTrends(s, remote, m.Live)
	return m
}

func withRoomFor(toStore []atomic.Int32, items int) []atomic.Int32 {
	had := len(toStore)
	toStore = extended(toStore, items)
	for item := had; item < items; item++ {
		toStore[item].Store(-1)
	}
	return toStore
}

// extended returns values with zeros added up to a length.
func extended[T any](values []T, length int) []T {
	return append(values, make([]T, max(0, length-len(values)))...)
}

// grow adds to both tables the ids that the store has met since the last call.
func (m *Model) grow() {
	m.mu.Lock()
	defer m.mu.Unlock()
	toModel, toStore := *m.toModel.Load(), *m.toStore.Load()
	for _, id := range m.store.ItemIDs()[len(toModel):] {
		item := m.Item(id)
		toStore = withRoomFor(toStore, int(item)+1)
		toStore[item].Store(int32(len(toModel)))
		toModel = append(toModel, item)
	}
	m.toStore.Store(&toStore) // first, as Cover looks only at the other
	m.toModel.Store(&toModel)
}

// Cover makes sure that NumberOf knows the store's first so many items. It returns how many items there then are in all.
func (m *Model) Cover(numbers int) (items int) {
	if numbers > len(*m.toModel.Load()) {
		m.grow()
	}
	return len(*m.toStore.Load())
}

// ItemOf returns the item of one of the store's numbers.
func (m *Model) ItemOf(number int32) int32 {
	m.Cover(int(number) + 1)
	return (*m.toModel.Load())[number]
}

// NumberOf returns the store's number of an item, or -1 if it has none that is covered. It does not call the store.
func (m *Model) NumberOf(item int32) int32 {
	toStore := *m.toStore.Load()
	if int(item) >= len(toStore) {
		return -1
	}
	return toStore[item].Load()
}

// LookUp returns the item of an id that the model or the store has.
func (m *Model) LookUp(id string) (item int32, known bool) {
	if item, known := m.Fitted.Item(id); known {
		return item, true
	}
	number := m.store.Item(id).Number
	if number < 0 {
		return -1, false
	}
	return m.ItemOf(number), true
}

// IsNew reports whether an item came after the fit.
func (m *Model) IsNew(item int32) bool { return int(item) >= m.fittedItems }

// Count returns how many ratings an item had at the fit, or has now if it is new.
func (m *Model) Count(item int32) int {
	if m.IsNew(item) {
		return m.store.Item(m.ID(item)).Count
	}
	return m.Fitted.Count(item)
}

// RatedElsewhere reports whether another shard has had an event of an item lately.
func (m *Model) RatedElsewhere(item int32) bool { return m.remote.hasItem(m.ID(item)) }

// Rating predicts a user's rating of an item. A new item is predicted from its ratings so far.
func (m *Model) Rating(user *model.History, item int32) float32 {
	if !m.IsNew(item) {
		return user.Profile().Predict(item)
	}
	stored := m.store.Item(m.ID(item))
	return user.Profile().PredictNew(stored.Count, stored.Mean)
}

// AppendEvents appends all of a user's stored events, in the model's terms.
func (m *Model) AppendEvents(events []model.Event, stored *store.Ratings) []model.Event {
	for _, earlier := range stored.Earlier {
		events = append(events, model.Event{Time: earlier.Time, Item: m.ItemOf(earlier.Item), Value: earlier.Value})
	}
	for i, number := range stored.Items {
		events = append(events, model.Event{Time: stored.Times[i], Item: m.ItemOf(number), Value: stored.Values[i]})
	}
	return events
}
