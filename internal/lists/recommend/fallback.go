package recommend

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"sync"

	"fancl/store"
)

// priorRatings is how many ratings at the overall mean are added to a mean, to damp a mean of few.
const priorRatings = 4

// dampedMean is overall + (mean − overall) · count / (count + priorRatings).
func dampedMean(count int, mean, overall float64) float32 {
	return float32(overall + (mean-overall)*float64(count)/float64(count+priorRatings))
}

// likedShare is the share of users who liked an item. One that nobody liked
// counts as half a like, so that a score is always positive.
func likedShare(likes int32, users int64) float32 {
	return max(float32(likes), 0.5) / float32(max(1, users))
}

// popularList lists the most liked items, before there is a model.
// The score is the share of users who liked the item, and the rating is its damped mean.
func (v *View) popularList(r *Request, p *plan) List {
	var entries []Entry
	rated := v.ratedToSkip(r)
	v.popular.read(func() {
		allowed := v.popularEntries(r, p, rated)
		if r.ByRating {
			entries = bestRated(allowed, r.places())
		} else {
			entries = first(allowed, r.places())
		}
	})
	// A copy, so that a deep page does not keep the places before it alive.
	items := slices.Clone(page(entries, r))
	return List{Source: SourcePopular, Items: items, Rated: !v.implicit, Unranked: p.unranked}
}

// popularEntries yields the items that a request allows, most liked first. Call it inside popularity.read.
func (v *View) popularEntries(r *Request, p *plan, rated map[int32]bool) iter.Seq[Entry] {
	stats := v.store.Stats()
	order := v.popular.order
	if p.candidates != nil {
		order = v.popular.sorted(p.candidates)
	}
	return func(yield func(Entry) bool) {
		for _, number := range order {
			id := v.popular.ids[number]
			totals := v.popular.totals[number]
			description := v.store.Description(number)
			if rated[number] || p.filter.rejects(id, description, int(totals.count)) {
				continue
			}
			rating := dampedMean(int(totals.count), totals.mean(), stats.Mean)
			if r.MinRating != nil && rating < float32(*r.MinRating) {
				continue
			}
			entry := Entry{Item: newItem(id, description), Score: likedShare(totals.likes, stats.Users), Rating: rating}
			if !yield(entry) {
				return
			}
		}
	}
}

// first returns the first n entries.
func first(entries iter.Seq[Entry], n int) (kept []Entry) {
	for entry := range entries {
		kept = append(kept, entry)
		if len(kept) >= n {
			break
		}
	}
	return kept
}

// bestRated returns the n entries of the highest rating, which becomes their score. Ties keep their order.
// It holds at most 2n, and passes over those that the n best so far already beat.
func bestRated(entries iter.Seq[Entry], n int) (best []Entry) {
	cutToBest := func() {
		slices.SortStableFunc(best, func(a, b Entry) int { return cmp.Compare(b.Score, a.Score) })
		best = best[:min(n, len(best))]
	}
	toBeat := float32(math.Inf(-1))
	for entry := range entries {
		if entry.Rating <= toBeat {
			continue
		}
		entry.Score = entry.Rating
		best = append(best, entry)
		if len(best) == 2*n {
			cutToBest()
			toBeat = best[n-1].Score
		}
	}
	cutToBest()
	return best
}

// ratedToSkip returns the store's numbers of what the user or visitor has rated, unless the request keeps those.
func (v *View) ratedToSkip(r *Request) map[int32]bool {
	if r.IncludeRated {
		return nil
	}
	stored := v.store.Ratings(r.User).Items
	rated := make(map[int32]bool, len(stored)+len(r.Ratings))
	for _, number := range stored {
		rated[number] = true
	}
	for _, rating := range r.Ratings {
		rated[v.store.Item(rating.Item).Number] = true
	}
	return rated
}

// predictorFromMeans needs no model. It takes the item's mean, else the user's, else the mean of all ratings.
func (v *View) predictorFromMeans(user string) Predictor {
	stats := v.store.Stats()
	forUnratedItem := sync.OnceValue(func() Prediction {
		values := v.store.Ratings(user).Values
		if len(values) == 0 {
			return Prediction{Value: float32(stats.Mean), Source: SourceGlobalMean}
		}
		return Prediction{Value: dampedMean(len(values), meanOf(values), stats.Mean), Source: SourceUserMean}
	})
	return func(id string) Prediction {
		item := v.store.Item(id)
		switch {
		case stats.Ratings == 0:
			return Prediction{Source: SourceNoData}
		case v.implicit:
			return Prediction{Value: v.shareOfUsers(item, stats.Users), Source: SourcePopular}
		case item.Count > 0:
			return Prediction{Value: dampedMean(item.Count, item.Mean, stats.Mean), Source: SourceItemMean}
		}
		return forUnratedItem()
	}
}

// shareOfUsers scores an item with implicit feedback where no model can: by the share of users who had it.
func (v *View) shareOfUsers(item store.Item, users int64) (share float32) {
	switch {
	case item.Count == 0 || item.Mean == 0: // a weight of 0 shows no interest
		return 0
	case v.popular == nil:
		return float32(item.Count) / float32(users)
	}
	v.popular.read(func() { // the same score as in a list
		if v.popular.has(item.Number) {
			share = likedShare(v.popular.totals[item.Number].likes, users)
		}
	})
	return share
}

func meanOf(values []float32) float64 {
	var sum float64
	for _, value := range values {
		sum += float64(value)
	}
	return sum / float64(len(values))
}
