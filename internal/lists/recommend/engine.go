// Package recommend answers queries from a model and the store's current ratings.
//
// An Engine holds the served model. A request takes one View of it, which solves
// users from their current ratings, filters their lists, and falls back on
// counts and means where the model has no answer.
package recommend

import (
	"sync/atomic"

	"fancl/internal/api"
	"fancl/model"
	"fancl/store"
)

// The sources of an answer. All but the first two are fallbacks.
const (
	SourceModel      = "model"
	SourceTrending   = "trending"
	SourceContent    = "content"
	SourcePopular    = "popular"
	SourceNewItem    = "new_item"
	SourceItemMean   = "item_mean"
	SourceUserMean   = "user_mean"
	SourceGlobalMean = "global_mean"
	SourceNoData     = "no_data"
)

// cacheBytes bounds the memory of the users that a View keeps solved.
const cacheBytes = 128 << 20

// Engine holds the served model. It is safe for concurrent use.
type Engine struct {
	store    *store.Store
	implicit bool
	shards   int
	remote   *remoteEvents // nil unless it is a shard
	view     atomic.Pointer[View]
	quality  quality
	kept     keptViews
	content  contentIndex
}

// New returns an engine with no model, which answers with fallbacks.
func New(s *store.Store, implicit bool) *Engine {
	e := &Engine{store: s, implicit: implicit, shards: 1}
	e.content.store = s
	e.view.Store(&View{store: s, implicit: implicit, popular: &popularity{store: s, implicit: implicit}})
	return e
}

// SetLike gives the lowest rating that counts as liked until a model is served. With nil it is the mean rating.
// Call it before the first query.
func (e *Engine) SetLike(like *float64) {
	popular := e.View().popular
	if popular != nil {
		popular.setLike = like
	}
}

// Implicit reports whether there are no ratings to predict.
func (e *Engine) Implicit() bool { return e.implicit }

// View returns the served model. A request takes one View, so it never mixes two.
func (e *Engine) View() *View { return e.view.Load() }

// Serve swaps a model in. Requests in flight finish on the model before.
func (e *Engine) Serve(m *model.Model, about api.Model) {
	e.quality.retire(e.view.Swap(e.newView(m, about, cacheBytes)))
}

func (e *Engine) newView(m *model.Model, about api.Model, cacheBytes int) *View {
	v := &View{
		store:    e.store,
		implicit: e.implicit,
		model:    m,
		about:    about,
		info:     m.Info(),
		content:  &e.content,
		users:    newCache(cacheBytes / e.shards),
	}
	v.live = m.Live(&storedEvents{store: e.store, numbers: &v.numbers})
	v.numbers.start(e.store, m, v.live)
	v.joinShards(e.remote)
	v.trend = newTrendKeeper(e.store, e.remote, v.live)
	v.anonymous = &solvedUser{history: v.live.History("", nil)}
	return v
}

// View answers from one model, or from none. It is safe for concurrent use.
type View struct {
	store    *store.Store
	implicit bool

	selections memo[conditionKey, selection]
	boosts     memo[string, boostBound]

	// These are zero before the first fit.
	model     *model.Model
	about     api.Model
	info      model.Info
	live      *model.Live
	trend     *trendKeeper
	numbers   itemNumbers
	users     *cache
	content   *contentIndex
	newcomers atomic.Pointer[exploration] // nil until a list explores
	anonymous *solvedUser                 // stands for every user who has no ratings

	// These are zero unless it is a shard's.
	id     uint64 // as in a TrendCursor
	remote *remoteEvents

	// This is nil after the first fit.
	popular *popularity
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
	served := &api.ServedModel{
		Model:          v.about,
		SingularValues: v.info.SingularValues,
		Robust:         v.info.Robust,
	}
	if !v.info.Implicit {
		served.Scale = &api.Scale{Low: v.info.Low, High: v.info.High, Mean: v.info.Mean, Like: v.info.Like}
	}
	return served
}
