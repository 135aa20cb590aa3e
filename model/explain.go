package model

import (
	"cmp"
	"slices"

	"fancl/model/internal/factor"
)

// Reason is the share that one of a user's own ratings has in an item's place on their list.
type Reason struct {
	Item   int32
	Rating float32
	Weight float32 // negative if it counts against the item
}

// Outlier is a rating that a robust model sets aside.
type Outlier struct {
	Item             int32
	Rating, Expected float32
}

// Explain weighs each of p's ratings for item, heaviest first. The row solve is
// linear in its targets, so the weights add up to the item's score where that is
// positive. Where popularity stands in for interest they are shares of the
// predicted rating, and with implicit feedback there are none.
func (p *Profile) Explain(item int32) []Reason {
	factors, unit := p.explainedBy(item)
	if factors == nil {
		return nil
	}
	s := scratches.Get().(*factor.Scratch)
	defer scratches.Put(s)
	weights := factors.Contributions(s, p.items, p.standardValues(s), item, unit)

	reasons := make([]Reason, len(weights))
	for e, weight := range weights {
		reasons[e] = Reason{Item: p.items[e], Rating: p.values[e], Weight: weight}
	}
	slices.SortStableFunc(reasons, func(a, b Reason) int { return cmp.Compare(b.Weight, a.Weight) })
	return reasons
}

// explainedBy returns the model that explains an item, if any, and what turns its product into the weights' unit.
func (p *Profile) explainedBy(item int32) (factors *factor.ItemFactors, unit float32) {
	catalog := &p.model.catalog
	switch {
	case p.model.lacks(item):
		return nil, 0
	case catalog.Interest == nil || p.model.validation.PopularLists:
		return catalog.Rating, float32(catalog.Scale.Spread)
	case catalog.Rating == nil:
		return catalog.Interest, catalog.Interest.Gain(item)
	}
	appeal := catalog.Appeal(catalog.Rating.Predict(p.taste.Rating, item))
	return catalog.Interest, appeal * catalog.Interest.Gain(item)
}

// Outliers lists p's ratings that the outlier term takes most of. Only a robust model has any.
func (p *Profile) Outliers() (outliers []Outlier) {
	const maxInlierShare = 0.4
	rating, scale := p.model.catalog.Rating, p.model.catalog.Scale
	if rating == nil || !rating.Loss().Robust {
		return nil
	}
	for e, value := range p.standardValues(new(factor.Scratch)) {
		expected := rating.Predict(p.taste.Rating, p.items[e])
		if factor.InlierShare(value-expected) < maxInlierShare {
			outlier := Outlier{Item: p.items[e], Rating: p.values[e], Expected: scale.Rating(expected)}
			outliers = append(outliers, outlier)
		}
	}
	return outliers
}
