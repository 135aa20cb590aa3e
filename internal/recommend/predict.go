package recommend

import (
	"cmp"
	"math"
	"slices"

	"fancl/model"
)

// Prediction is a rating, or with implicit feedback a score.
type Prediction struct {
	Value  float32
	Source string
}

// Predict always answers, and names the fallback if it needed one.
func (v *View) Predict(user, id string) Prediction {
	if v.model == nil {
		return v.plainPrediction(user, id)
	}
	profile := v.tasteOf(user, true).profile
	either := func(personal, other string) string {
		if profile.Personal() {
			return personal
		}
		return other
	}
	item, known := v.model.Item(id)
	switch {
	case known && v.implicit:
		return Prediction{profile.Score(item).Score, either(SourceModel, SourcePopular)}
	case known:
		return Prediction{profile.Predict(item), either(SourceModel, SourceItemMean)}
	case v.implicit:
		return v.plainPrediction(user, id)
	}
	if fresh := v.store.Item(id); fresh.Count > 0 {
		return Prediction{profile.PredictNew(fresh.Count, fresh.Mean), either(SourceNewItem, SourceItemMean)}
	}
	return Prediction{profile.Predict(item), either(SourceUserMean, SourceGlobalMean)}
}

// Reason is one of a user's ratings, with its share in an item's score.
type Reason struct {
	Item
	Rating, Weight float32
}

// Explain returns the n ratings that do most to put an item on a user's list.
func (v *View) Explain(user, id string, n int) (reasons []Reason) {
	if v.model == nil {
		return nil
	}
	item, _ := v.model.Item(id)
	all := v.tasteOf(user, true).profile.Explain(item)
	for _, r := range all[:min(n, len(all))] {
		reasons = append(reasons, Reason{v.item(r.Item), r.Rating, r.Weight})
	}
	return reasons
}

// Outlier is a rating that a robust model sets aside.
type Outlier struct {
	Item
	Rating   float32 `json:"rating"`
	Expected float32 `json:"expected"`
}

// Outliers returns a user's, the farthest from what was expected first. It needs a model.
func (v *View) Outliers(user string) []Outlier {
	flagged, outliers := v.Profile(user).Outliers(), []Outlier{}
	miss := func(o model.Outlier) float64 { return math.Abs(float64(o.Rating - o.Expected)) }
	slices.SortStableFunc(flagged, func(a, b model.Outlier) int { return cmp.Compare(miss(b), miss(a)) })
	for _, o := range flagged {
		outliers = append(outliers, Outlier{v.item(o.Item), o.Rating, o.Expected})
	}
	return outliers
}
