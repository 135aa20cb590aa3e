package recommend

import (
	"sync"
	"sync/atomic"

	"fancl/model"
	"fancl/store"
)

// Item is an id with what is known about it.
type Item struct {
	ID         string   `json:"item"`
	Title      string   `json:"title,omitempty"`
	Categories []string `json:"categories,omitempty"`
}

// newItem joins an id and its description, which may be nil.
func newItem(id string, description *store.Description) Item {
	if description == nil {
		return Item{ID: id}
	}
	return Item{ID: id, Title: description.Title, Categories: description.Categories}
}

// Describe returns an item by its number in the store, given the store's ItemIDs.
func (e *Engine) Describe(ids []string, number int32) Item {
	return newItem(ids[number], e.store.Description(number))
}

// itemNumbers translates between the store's numbering of items and a live model's.
// In this package a "number" is the store's, and an "item" of type int32 is the model's.
type itemNumbers struct {
	store *store.Store
	live  *model.Live

	mu      sync.Mutex // guards the growth of both tables
	toModel atomic.Pointer[[]int32]
	toStore []atomic.Int32 // for the items of the fit; -1 while the store lacks one, as a replica's may
}

// start numbers the items that the store has.
func (n *itemNumbers) start(s *store.Store, m *model.Model, live *model.Live) {
	n.store = s
	n.live = live
	n.toStore = make([]atomic.Int32, len(m.Items()))
	for item := range n.toStore {
		n.toStore[item].Store(-1)
	}
	n.toModel.Store(new([]int32))
	n.grow()
}

// grow numbers the items that the store has met since it last did.
func (n *itemNumbers) grow() []int32 {
	n.mu.Lock()
	defer n.mu.Unlock()
	toModel := *n.toModel.Load()
	for _, id := range n.store.ItemIDs()[len(toModel):] {
		item := n.live.Item(id)
		if n.wasFitted(item) {
			n.toStore[item].Store(int32(len(toModel)))
		}
		toModel = append(toModel, item)
	}
	n.toModel.Store(&toModel)
	return toModel
}

func (n *itemNumbers) wasFitted(item int32) bool { return int(item) < len(n.toStore) }

// missing returns at least how many of the model's items the store lacks.
func (n *itemNumbers) missing() (count int) {
	for item := range n.toStore {
		if n.toStore[item].Load() < 0 {
			count++
		}
	}
	return count
}

// item returns the model's number for one of the store's.
func (n *itemNumbers) item(number int32) int32 {
	toModel := *n.toModel.Load()
	if int(number) >= len(toModel) {
		toModel = n.grow()
	}
	return toModel[number]
}

// number returns the store's number of an item, or -1.
func (n *itemNumbers) number(item int32) int32 {
	if n.wasFitted(item) {
		if number := n.toStore[item].Load(); number >= 0 {
			return number
		}
	}
	return n.store.Item(n.live.ID(item)).Number
}

// appendEvents appends all of a user's stored events, with the model's item numbers.
func (n *itemNumbers) appendEvents(events []model.Event, stored *store.Ratings) []model.Event {
	for _, earlier := range stored.Earlier {
		events = append(events, model.Event{Time: earlier.Time, Item: n.item(earlier.Item), Value: earlier.Value})
	}
	for i, number := range stored.Items {
		events = append(events, model.Event{Time: stored.Times[i], Item: n.item(number), Value: stored.Values[i]})
	}
	return events
}

// lookUp returns the item of an id that the model or the store has.
func (v *View) lookUp(id string) (item int32, known bool) {
	if item, known := v.model.Item(id); known {
		return item, true
	}
	number := v.store.Item(id).Number
	if number < 0 {
		return -1, false
	}
	return v.numbers.item(number), true
}

// description returns the store's description of an item, or nil.
func (v *View) description(item int32) *store.Description {
	if v.store.Described() == 0 { // which spares a look-up that misses the caches in a large catalogue
		return nil
	}
	return v.store.Description(v.numbers.number(item))
}

func (v *View) describe(item int32) Item { return newItem(v.live.ID(item), v.description(item)) }
