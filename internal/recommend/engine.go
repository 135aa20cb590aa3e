// Package recommend answers queries from a model and the store's current ratings.
package recommend

import (
	"sync/atomic"

	"fancl/internal/api"
	"fancl/model"
	"fancl/store"
)

// The sources of an answer. All but the first are fallbacks.
const (
	SourceModel      = "model"
	SourcePopular    = "popular"
	SourceNewItem    = "new_item"
	SourceItemMean   = "item_mean"
	SourceUserMean   = "user_mean"
	SourceGlobalMean = "global_mean"
	SourceNoData     = "no_data"
)

const cacheBytes = 128 << 20

// Engine holds the served model. It is safe for concurrent use.
type Engine struct {
	store    *store.Store
	implicit bool
	view     atomic.Pointer[View]
}

// New returns an engine with no model, which answers with fallbacks.
func New(s *store.Store, implicit bool) *Engine {
	e := &Engine{store: s, implicit: implicit}
	e.view.Store(&View{Engine: e})
	return e
}

// Implicit reports whether there are no ratings to predict.
func (e *Engine) Implicit() bool { return e.implicit }

// View returns the served model. A request takes one View, so it never mixes two.
func (e *Engine) View() *View { return e.view.Load() }

// Serve swaps a model in.
func (e *Engine) Serve(m *model.Model, about api.Model) {
	v := &View{Engine: e, model: m, about: about, info: m.Info(), tastes: newCache(cacheBytes), toStore: make([]int32, len(m.Items()))}
	for item := range v.toStore {
		v.toStore[item] = -1
	}
	for number, id := range e.store.ItemIDs() {
		item, known := m.Item(id)
		if v.toModel = append(v.toModel, item); known {
			v.toStore[item] = int32(number)
		}
	}
	v.stranger = &taste{profile: m.Profile(nil, nil)}
	e.view.Store(v)
}

// View answers from one model, or from none.
type View struct {
	*Engine
	model *model.Model
	about api.Model
	info  model.Info

	toModel, toStore []int32 // between the two numberings of items, as they were at Serve
	tastes           *cache
	stranger         *taste
	popular          atomic.Pointer[popularItems] // without a model
}

// Version is 0 without a model.
func (v *View) Version() uint64 { return v.about.Version }

// Model is nil before the first fit.
func (v *View) Model() *model.Model { return v.model }

// Served describes the model, or is nil.
func (v *View) Served() *api.ServedModel {
	if v.model == nil {
		return nil
	}
	served := &api.ServedModel{Model: v.about, SingularValues: v.info.SingularValues, Robust: v.info.Robust}
	if !v.info.Implicit {
		served.Scale = &api.Scale{Low: v.info.Low, High: v.info.High, Mean: v.info.Mean, Like: v.info.Like}
	}
	return served
}

// Item is an id with what is known about it.
type Item struct {
	ID         string   `json:"item"`
	Title      string   `json:"title,omitempty"`
	Categories []string `json:"categories,omitempty"`
}

func described(id string, d *store.Description) Item {
	if d == nil {
		return Item{ID: id}
	}
	return Item{ID: id, Title: d.Title, Categories: d.Categories}
}

// Describe returns an item by its number in the store.
func (e *Engine) Describe(ids []string, number int32) Item {
	return described(ids[number], e.store.Description(number))
}

// description takes an item of the model. A replica's model may be ahead of its store.
func (v *View) description(item int32) *store.Description {
	number := v.toStore[item]
	if number < 0 {
		number = v.store.Item(v.model.Items()[item]).Number
	}
	return v.store.Description(number)
}

func (v *View) item(item int32) Item { return described(v.model.Items()[item], v.description(item)) }
