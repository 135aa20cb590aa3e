package recommend

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"fancl/internal/lists/predict"
	"fancl/model"
)

// discounted returns a ranker under which the items that the user has passed over sink. Only the
// ranker's scores, and the shares of users that stand in for them, are chances that a discount can multiply.
func (j *job) discounted(rank ranker) ranker {
	if !j.r.isPersonal() || j.r.Sort != ByScore {
		return rank
	}
	discounts := j.fatigue.Discounts(j.userID)
	if len(discounts) == 0 {
		return rank
	}
	factors := make(map[int32]float32, len(discounts))
	for item, discount := range discounts {
		if j.Live != nil {
			item = j.Live.ItemOf(item)
		}
		factors[item] = discount.Factor
	}
	return func(j *job, depth int) ([]model.Scored, string) {
		items, source := rank(j, min(depth+len(factors), maxDepth)) // each item that sinks lets at most one other up
		items = slices.Clone(items)                                 // it may be the user's PlainList
		for i := range items {
			factor, passedOver := factors[items[i].Item]
			if passedOver && items[i].Score > 0 {
				items[i].Score *= factor
			}
		}
		slices.SortStableFunc(items, func(a, b model.Scored) int { return cmp.Compare(b.Score, a.Score) })
		return items[:min(depth, len(items))], source
	}
}

// Sources is [predict.Predictor.Sources], and last what speaks against an item that the user has passed over.
func (v *View) Sources(user, id string) []predict.Contribution {
	sources := v.Predictor.Sources(user, id)
	discount, passedOver := v.fatigue.Discounts(user)[v.Store.Item(id).Number]
	if !passedOver {
		return sources
	}
	visits := fmt.Sprintf("%d visits", discount.Visits)
	if discount.Visits == 1 {
		visits = "1 visit"
	}
	return append(sources, predict.Contribution{
		Source: "shown",
		Text:   fmt.Sprintf("shown on %s and passed over, which lowers its score by %.0f %%", visits, 100*(1-discount.Factor)),
		Weight: float32(math.Log(max(float64(discount.Factor), math.SmallestNonzeroFloat32))),
	})
}
