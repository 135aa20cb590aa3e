package recommend

import (
	"slices"
	"sync"
	"sync/atomic"

	"fancl/internal/api"
	"fancl/internal/lists/catalog"
	"fancl/internal/lists/fatigue"
	"fancl/internal/lists/live"
	"fancl/internal/lists/predict"
	"fancl/internal/lists/together"
	"fancl/internal/lists/users"
	"fancl/model"
	"fancl/store"
)

const (
	// These bound the memory of the users that the served view keeps solved, and that each other view does.
	cacheBytes     = 128 << 20
	keptCacheBytes = 32 << 20
	// maxKeptViews bounds the models that are in memory beside the served one.
	maxKeptViews = 2
)

// View answers from one model, or from none. It is safe for concurrent use.
type View struct {
	predict.Predictor
	catalog  *catalog.Catalog
	fatigue  *fatigue.Model
	about    api.Model
	info     model.Info
	together *togetherByType

	selections   catalog.Memo[selectionKey, selection]
	allNewcomers catalog.Derived[newcomers]
}

// togetherByType follows the store alone, so all views share one.
type togetherByType = catalog.Memo[string, together.Index]

// Version is 0 without a model.
func (v *View) Version() uint64 { return v.about.Version }

// Model is nil before the first fit.
func (v *View) Model() *model.Model {
	if v.Live == nil {
		return nil
	}
	return v.Live.Fitted
}

// Served describes the model, or is nil.
func (v *View) Served() *api.ServedModel {
	if v.Live == nil {
		return nil
	}
	served := &api.ServedModel{Model: v.about, SingularValues: v.info.SingularValues, Robust: v.info.Robust}
	if !v.info.Implicit {
		served.Scale = &api.Scale{Low: v.info.Low, High: v.info.High, Mean: v.info.Mean, Like: v.info.Like}
	}
	return served
}

// KeptModels are the models that a request may name, beside the served one.
type KeptModels interface {
	Models() api.Models
	Load(version uint64) (*model.Model, error)
}

// Engine holds the views of the served model and of kept ones. It is safe for
// concurrent use, but the methods whose names start with Set are for before that.
type Engine struct {
	store    *store.Store
	catalog  *catalog.Catalog
	fatigue  *fatigue.Model
	together togetherByType
	implicit bool
	shards   int
	remote   *live.Remote // nil unless it is a shard's
	models   KeptModels   // nil if there are none
	served   atomic.Pointer[View]

	loading sync.Mutex // lets one request load a model, while others wait
	mu      sync.Mutex
	kept    []*View // the latest used last
}

// New returns an engine with no model, which answers with fallbacks.
func New(s *store.Store, implicit bool) *Engine {
	e := &Engine{store: s, catalog: catalog.New(s), fatigue: fatigue.New(s), implicit: implicit, shards: 1}
	e.SetLike(nil)
	return e
}

// SetLike gives the lowest rating that counts as liked before the first fit. With nil it is the mean rating.
func (e *Engine) SetLike(like *float64) {
	popularity := &live.Popularity{Store: e.store, Implicit: e.implicit, Like: like}
	predictor := predict.Predictor{Store: e.store, Implicit: e.implicit, Popularity: popularity}
	e.served.Store(&View{Predictor: predictor, catalog: e.catalog, fatigue: e.fatigue})
}

// SetShards says that the store has the users of one shard in so many, and where the others' recent events are.
func (e *Engine) SetShards(count int, remote *live.Remote) {
	e.shards = count
	e.remote = remote
}

// SetKept says where ViewOf finds models.
func (e *Engine) SetKept(models KeptModels) { e.models = models }

// Implicit reports whether there are no ratings to predict.
func (e *Engine) Implicit() bool { return e.implicit }

// View returns the served model. A request takes one View, so it never mixes two.
func (e *Engine) View() *View { return e.served.Load() }

// Live returns the served model with the events since its fit, or nil before the first fit.
func (e *Engine) Live() *model.Live {
	if joined := e.View().Live; joined != nil {
		return joined.Live
	}
	return nil
}

// Serve swaps a model in. Requests in flight finish on the model before.
func (e *Engine) Serve(m *model.Model, about api.Model) {
	e.served.Store(e.newView(m, about, cacheBytes))
}

func (e *Engine) newView(m *model.Model, about api.Model, cacheBytes int) *View {
	joined := live.Join(m, e.store, e.remote)
	solver := users.NewSolver(e.store, joined, cacheBytes/e.shards)
	return &View{
		Predictor: predict.Predictor{Store: e.store, Implicit: e.implicit, Live: joined, Users: solver},
		catalog:   e.catalog,
		fatigue:   e.fatigue,
		together:  &e.together,
		about:     about,
		info:      m.Info(),
	}
}

// ViewOf returns the view of a kept model, which it loads at the first call. Version 0 is the served one.
func (e *Engine) ViewOf(version uint64) (*View, error) {
	served := e.View()
	if version == 0 || version == served.Version() {
		return served, nil
	}
	var kept []api.Model
	if e.models != nil {
		kept = e.models.Models().Models
	}
	at := slices.IndexFunc(kept, func(about api.Model) bool { return about.Version == version })
	if view := e.loaded(version, at >= 0); view != nil {
		return view, nil
	}
	if at < 0 {
		return nil, api.NotFoundf("model %d is not kept: GET /v1/models lists those that are", version)
	}
	return e.load(kept[at])
}

// loaded returns the view of a version if that is in memory. It drops the view if the model is no longer kept.
func (e *Engine) loaded(version uint64, isKept bool) *View {
	e.mu.Lock()
	defer e.mu.Unlock()
	at := slices.IndexFunc(e.kept, func(view *View) bool { return view.Version() == version })
	if at < 0 {
		return nil
	}
	view := e.kept[at]
	e.kept = slices.Delete(e.kept, at, at+1)
	if !isKept {
		return nil
	}
	e.kept = append(e.kept, view)
	return view
}

func (e *Engine) load(about api.Model) (*View, error) {
	e.loading.Lock()
	defer e.loading.Unlock()
	if view := e.loaded(about.Version, true); view != nil {
		return view, nil
	}
	m, err := e.models.Load(about.Version)
	if err != nil {
		return nil, api.Conflictf("model %d cannot be loaded (%v): ask for another", about.Version, err)
	}
	view := e.newView(m, about, keptCacheBytes)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.kept = append(slices.Delete(e.kept, 0, max(0, len(e.kept)+1-maxKeptViews)), view)
	return view, nil
}
