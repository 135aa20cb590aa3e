package recommend

import (
	"cmp"
	"slices"
	"strings"

	"fancl/store"
)

// priorRatings is how many ratings at the overall mean are added to a mean, to damp a mean of few.
const priorRatings = 4

// dampedMean is overall + (mean − overall) · count / (count + priorRatings).
func dampedMean(count int, mean, overall float64) float32 {
	return float32(overall + (mean-overall)*float64(count)/float64(count+priorRatings))
}

// popularItems is the store's rated items at one moment, by falling count, then falling mean, then id.
type popularItems struct {
	stats store.Stats
	ids   []string // by the store's numbers
	items []store.Item
}

// currentPopular sorts the items, unless no rating has changed since it last did.
func (v *View) currentPopular() *popularItems {
	stats := v.store.Stats()
	kept := v.popular.Load()
	if kept != nil && kept.stats.Changes == stats.Changes {
		return kept
	}
	items := v.store.RatedItems()
	ids := v.store.ItemIDs() // read second, so that it covers the items
	slices.SortFunc(items, func(a, b store.Item) int {
		if a.Count != b.Count {
			return b.Count - a.Count
		}
		return cmp.Or(cmp.Compare(b.Mean, a.Mean), strings.Compare(ids[a.Number], ids[b.Number]))
	})
	popular := &popularItems{stats: stats, ids: ids, items: items}
	v.popular.Store(popular)
	return popular
}

// popularList lists the most rated items, before there is a model.
func (v *View) popularList(r *Request) List {
	entries := v.popularEntries(r)
	if r.ByRating {
		for i := range entries {
			entries[i].Score = entries[i].Rating
		}
		slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(b.Score, a.Score) })
	}
	list := List{Source: SourcePopular, Items: page(entries, r), Rated: !v.implicit}
	for _, id := range distinct(r.Candidates) {
		if v.store.Item(id).Count == 0 {
			list.Unranked = append(list.Unranked, id)
		}
	}
	return list
}

// popularEntries returns the items that a request allows, most rated first, and as many as it needs.
// The score is the share of users who rated the item, and the rating is its damped mean.
func (v *View) popularEntries(r *Request) []Entry {
	rated := v.ratedToSkip(r)
	popular := v.currentPopular()
	f := newFilter(r)
	candidates := setOf(r.Candidates)
	var entries []Entry
	for _, item := range popular.items {
		if !r.ByRating && len(entries) == r.places() {
			break
		}
		id := popular.ids[item.Number]
		if rated[id] || (r.Candidates != nil && !candidates[id]) {
			continue
		}
		description := v.store.Description(item.Number)
		rating := dampedMean(item.Count, item.Mean, popular.stats.Mean)
		tooLow := r.MinRating != nil && rating < float32(*r.MinRating)
		if tooLow || f.rejects(id, description, item.Count) {
			continue
		}
		share := float32(item.Count) / float32(max(1, popular.stats.Users))
		entries = append(entries, Entry{Item: newItem(id, description), Score: share, Rating: rating})
	}
	return entries
}

// ratedToSkip returns the ids that the user or visitor has rated, unless the request keeps those.
func (v *View) ratedToSkip(r *Request) map[string]bool {
	if r.IncludeRated {
		return nil
	}
	stored := v.store.Ratings(r.User)
	ids := v.store.ItemIDs() // read second, so that it covers the ratings
	rated := map[string]bool{}
	for _, number := range stored.Items {
		rated[ids[number]] = true
	}
	for _, rating := range r.Ratings {
		rated[rating.Item] = true
	}
	return rated
}

// predictFromMeans needs no model. It takes the item's mean, else the user's, else the mean of all ratings.
// With implicit feedback it takes the share of users who had the item.
func (v *View) predictFromMeans(user, id string) Prediction {
	stats := v.store.Stats()
	item := v.store.Item(id)
	switch {
	case stats.Ratings == 0:
		return Prediction{Source: SourceNoData}
	case v.implicit:
		return Prediction{Value: float32(item.Count) / float32(stats.Users), Source: SourcePopular}
	case item.Count > 0:
		return Prediction{Value: dampedMean(item.Count, item.Mean, stats.Mean), Source: SourceItemMean}
	}
	values := v.store.Ratings(user).Values
	if len(values) == 0 {
		return Prediction{Value: float32(stats.Mean), Source: SourceGlobalMean}
	}
	return Prediction{Value: dampedMean(len(values), meanOf(values), stats.Mean), Source: SourceUserMean}
}

func meanOf(values []float32) float64 {
	var sum float64
	for _, value := range values {
		sum += float64(value)
	}
	return sum / float64(len(values))
}
