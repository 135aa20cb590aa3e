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

// Predictor predicts items for one user. It always answers, and names the fallback if it needed one.
type Predictor func(item string) Prediction

// Predictor reads and solves a user once, however many items are then predicted.
func (v *View) Predictor(user string) Predictor {
	if v.model == nil {
		return v.predictorFromMeans(user)
	}
	profile := v.user(user, true).history.Profile()
	return func(item string) Prediction { return v.predictFromModel(user, profile, item) }
}

// Predict predicts one pair.
func (v *View) Predict(user, item string) Prediction { return v.Predictor(user)(item) }

func (v *View) predictFromModel(user string, profile *model.Profile, id string) Prediction {
	item, known := v.model.Item(id)
	switch {
	case known && v.implicit:
		return Prediction{Value: profile.Score(item).Score, Source: sourceFor(profile, SourceModel, SourcePopular)}
	case known:
		return Prediction{Value: profile.Predict(item), Source: sourceFor(profile, SourceModel, SourceItemMean)}
	case v.implicit:
		return v.predictorFromMeans(user)(id)
	}
	stored := v.store.Item(id)
	if stored.Count > 0 { // first rated since the fit
		value := profile.PredictNew(stored.Count, stored.Mean)
		return Prediction{Value: value, Source: sourceFor(profile, SourceNewItem, SourceItemMean)}
	}
	return Prediction{Value: profile.Predict(item), Source: sourceFor(profile, SourceUserMean, SourceGlobalMean)}
}

// sourceFor picks a source by whether any rating went into the profile.
func sourceFor(profile *model.Profile, personal, impersonal string) string {
	if profile.Personal() {
		return personal
	}
	return impersonal
}

// Outlier is a rating that a robust model sets aside.
type Outlier struct {
	Item
	Rating   float32 `json:"rating"`
	Expected float32 `json:"expected"`
}

// Outliers returns a user's, the farthest from what was expected first. It needs a model.
func (v *View) Outliers(user string) []Outlier {
	flagged := v.Profile(user).Outliers()
	distance := func(o model.Outlier) float64 { return math.Abs(float64(o.Rating - o.Expected)) }
	slices.SortStableFunc(flagged, func(a, b model.Outlier) int { return cmp.Compare(distance(b), distance(a)) })
	outliers := make([]Outlier, len(flagged))
	for i, o := range flagged {
		outliers[i] = Outlier{Item: v.describe(o.Item), Rating: o.Rating, Expected: o.Expected}
	}
	return outliers
}
