// Package predict answers for one user and one item: the predicted rating, the reasons for it, and
// whether a rating is an outlier. Where the model has no answer it falls back on the store's means.
package predict

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"fancl/internal/api"
	"fancl/internal/lists/catalog"
	"fancl/internal/lists/live"
	"fancl/internal/lists/users"
	"fancl/model"
	"fancl/store"
)

// Predictor answers from one model, or from none. It is safe for concurrent use.
type Predictor struct {
	Store    *store.Store
	Implicit bool

	Live       *live.Model      // nil before the first fit
	Users      *users.Solver    // nil before the first fit
	Popularity *live.Popularity // nil after it
}

// Prediction is a rating, or with implicit feedback a score. Source names the fallback if one was needed.
type Prediction struct {
	Value  float32
	Source string
}

// Predict predicts one pair.
func (p *Predictor) Predict(user, item string) Prediction { return p.PredictFor(user)(item) }

// PredictFor reads and solves a user once, however many items are then predicted.
func (p *Predictor) PredictFor(user string) func(item string) Prediction {
	if p.Live == nil {
		return p.fromMeans(user)
	}
	profile := p.Users.Get(user, true).History.Profile()
	return func(item string) Prediction { return p.fromModel(user, profile, item) }
}

func (p *Predictor) fromModel(user string, profile *model.Profile, id string) Prediction {
	// The source depends on whether any of the user's ratings went into the profile.
	predicted := func(value float32, personal, impersonal string) Prediction {
		if profile.Personal() {
			return Prediction{Value: value, Source: personal}
		}
		return Prediction{Value: value, Source: impersonal}
	}
	item, known := p.Live.Fitted.Item(id)
	switch {
	case known && p.Implicit:
		return predicted(profile.Score(item).Score, api.SourceModel, api.SourcePopular)
	case known:
		return predicted(profile.Predict(item), api.SourceModel, api.SourceItemMean)
	case p.Implicit:
		return p.fromMeans(user)(id)
	}
	stored := p.Store.Item(id)
	if stored.Count > 0 { // it was first rated after the fit
		return predicted(profile.PredictNew(stored.Count, stored.Mean), api.SourceNewItem, api.SourceItemMean)
	}
	return predicted(profile.Predict(item), api.SourceUserMean, api.SourceGlobalMean)
}

// fromMeans needs no model. It takes the item's mean, else the user's, else the mean of all ratings.
func (p *Predictor) fromMeans(user string) func(item string) Prediction {
	stats := p.Store.Stats()
	forUnratedItem := sync.OnceValue(func() Prediction {
		values := p.Store.Ratings(user).Values
		if len(values) == 0 {
			return Prediction{Value: float32(stats.Mean), Source: api.SourceGlobalMean}
		}
		return Prediction{Value: live.DampedMean(len(values), live.Mean(values), stats.Mean), Source: api.SourceUserMean}
	})
	return func(id string) Prediction {
		item := p.Store.Item(id)
		switch {
		case stats.Ratings == 0:
			return Prediction{Source: api.SourceNoData}
		case p.Implicit:
			return Prediction{Value: p.shareOfUsers(item, stats.Users), Source: api.SourcePopular}
		case item.Count > 0:
			return Prediction{Value: live.DampedMean(item.Count, item.Mean, stats.Mean), Source: api.SourceItemMean}
		}
		return forUnratedItem()
	}
}

// shareOfUsers scores an item with implicit feedback where no model can: by the share of users who had it.
func (p *Predictor) shareOfUsers(item store.Item, users int64) (share float32) {
	switch {
	case item.Count == 0 || item.Mean == 0: // a weight of 0 shows no interest
		return 0
	case p.Popularity == nil:
		return float32(item.Count) / float32(users)
	}
	p.Popularity.Read(func(_ []string, totals []live.Totals) { // for the same score as in a list
		if int(item.Number) < len(totals) && totals[item.Number].Count > 0 {
			share = totals[item.Number].LikedShare(users)
		}
	})
	return share
}

// Profile solves a user for a pass over all of them, without crowding the cache. It needs a model.
func (p *Predictor) Profile(user string) *model.Profile {
	return p.Users.Get(user, false).History.Profile()
}

// Outlier is a rating that a robust model sets aside.
type Outlier struct {
	catalog.Item
	Rating   float32 `json:"rating"`
	Expected float32 `json:"expected"`
}

// Outliers returns a user's outliers, the farthest from what was expected first. It needs a model.
func (p *Predictor) Outliers(user string) []Outlier {
	flagged := p.Profile(user).Outliers()
	distance := func(o model.Outlier) float64 { return math.Abs(float64(o.Rating - o.Expected)) }
	slices.SortStableFunc(flagged, func(a, b model.Outlier) int { return cmp.Compare(distance(b), distance(a)) })
	outliers := make([]Outlier, len(flagged))
	for i, o := range flagged {
		outliers[i] = Outlier{Item: p.describe(o.Item), Rating: o.Rating, Expected: o.Expected}
	}
	return outliers
}

// describe takes an item of a solved user's.
func (p *Predictor) describe(item int32) catalog.Item {
	return catalog.NewItem(p.Live.ID(item), p.Store.Description(p.Live.NumberOf(item)))
}
