package recommend

import (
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

// itemNumbers translates between the store's numbering of items and a model's.
// In this package a "number" is the store's, and an "item" of type int32 is the
// model's. Both tables are made when the model is swapped in, and hold -1 for an
// item that the other side lacked then.
type itemNumbers struct {
	toModel []int32
	toStore []int32
}

func newItemNumbers(s *store.Store, m *model.Model) itemNumbers {
	ids := s.ItemIDs()
	numbers := itemNumbers{
		toModel: make([]int32, len(ids)),
		toStore: make([]int32, len(m.Items())),
	}
	for item := range numbers.toStore {
		numbers.toStore[item] = -1
	}
	for number, id := range ids {
		item, known := m.Item(id)
		numbers.toModel[number] = item
		if known {
			numbers.toStore[item] = int32(number)
		}
	}
	return numbers
}

// renumber turns the store's numbers into the model's, in place. An item that the model lacks becomes -1.
func (v *View) renumber(numbers []int32) {
	var ids []string
	for i, number := range numbers {
		if int(number) < len(v.numbers.toModel) {
			numbers[i] = v.numbers.toModel[number]
			continue
		}
		// The store met this item after the swap. A replica's model may know it all the same.
		if ids == nil {
			ids = v.store.ItemIDs()
		}
		numbers[i], _ = v.model.Item(ids[number])
	}
}

// description returns the store's description of an item of the model, or nil.
func (v *View) description(item int32) *store.Description {
	number := v.numbers.toStore[item]
	if number < 0 { // a replica's model may be ahead of its store
		number = v.store.Item(v.model.Items()[item]).Number
	}
	return v.store.Description(number)
}

// describe returns an item of the model.
func (v *View) describe(item int32) Item {
	return newItem(v.model.Items()[item], v.description(item))
}
