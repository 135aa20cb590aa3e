package recommend

import (
	"slices"
	"sync"

	"fancl/internal/api"
	"fancl/model"
)

const (
	// maxKeptViews bounds the models that are in memory beside the served one.
	maxKeptViews = 2
	// keptCacheBytes is cacheBytes for each of those.
	keptCacheBytes = 32 << 20
)

// KeptModels are the models that a request may name, beside the served one.
type KeptModels interface {
	Models() api.Models
	Load(version uint64) (*model.Model, error)
}

// keptViews are the views of the kept models that were asked for lately.
type keptViews struct {
	models KeptModels // nil if there are none

	loading sync.Mutex // lets one request load a model, while others wait

	mu    sync.Mutex
	views []*View // the latest used last
}

// SetKept says where ViewOf finds models. Call it before the first query.
func (e *Engine) SetKept(models KeptModels) { e.kept.models = models }

// ViewOf returns the view of a kept model, which it loads at the first call. Version 0 is the served one.
func (e *Engine) ViewOf(version uint64) (*View, error) {
	served := e.View()
	if version == 0 || version == served.Version() {
		return served, nil
	}
	var kept []api.Model
	if e.kept.models != nil {
		kept = e.kept.models.Models().Models
	}
	at := slices.IndexFunc(kept, func(about api.Model) bool { return about.Version == version })
	if at < 0 {
		e.kept.drop(version)
		return nil, api.NotFoundf("model %d is not kept: GET /v1/models lists those that are", version)
	}
	if view := e.kept.find(version); view != nil {
		return view, nil
	}
	return e.loadKept(kept[at])
}

func (e *Engine) loadKept(about api.Model) (*View, error) {
	e.kept.loading.Lock()
	defer e.kept.loading.Unlock()
	if view := e.kept.find(about.Version); view != nil {
		return view, nil
	}
	m, err := e.kept.models.Load(about.Version)
	if err != nil {
		return nil, api.Conflictf("model %d cannot be loaded (%v): ask for another", about.Version, err)
	}
	view := e.newView(m, about, keptCacheBytes)
	e.kept.add(view)
	return view, nil
}

func (k *keptViews) find(version uint64) *View {
	k.mu.Lock()
	defer k.mu.Unlock()
	for i, view := range k.views {
		if view.Version() == version {
			k.views = append(slices.Delete(k.views, i, i+1), view)
			return view
		}
	}
	return nil
}

func (k *keptViews) add(view *View) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(k.views) == maxKeptViews {
		k.views = slices.Delete(k.views, 0, 1)
	}
	k.views = append(k.views, view)
}

func (k *keptViews) drop(version uint64) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.views = slices.DeleteFunc(k.views, func(view *View) bool { return view.Version() == version })
}
