package recommend

import (
	"cmp"
	"slices"
	"strings"

	"fancl/store"
)

// priorRatings at the overall mean damp a mean of few ratings.
const priorRatings = 4

func damped(count int, mean, overall float64) float32 {
	return float32(overall + (mean-overall)*float64(count)/float64(count+priorRatings))
}

// popularItems is the store's items by falling count, at one moment.
type popularItems struct {
	stats store.Stats
	ids   []string
	items []store.Item
}

func (p *popularItems) rating(item store.Item) float32 {
	return damped(item.Count, item.Mean, p.stats.Mean)
}

func (v *View) popularNow() *popularItems {
	stats := v.store.Stats()
	if p := v.popular.Load(); p != nil && p.stats.Changes == stats.Changes {
		return p
	}
	p := &popularItems{stats: stats, items: v.store.RatedItems(), ids: v.store.ItemIDs()}
	slices.SortFunc(p.items, func(a, b store.Item) int {
		if a.Count != b.Count {
			return b.Count - a.Count
		}
		return cmp.Or(cmp.Compare(b.Mean, a.Mean), strings.Compare(p.ids[a.Number], p.ids[b.Number]))
	})
	v.popular.Store(p)
	return p
}

// fallback lists the most rated items, before there is a model.
func (v *View) fallback(r *Request) List {
	list, f, candidates := List{Source: SourcePopular, Rated: !v.implicit}, newFilter(r), setOf(r.Candidates)
	stored := v.store.Ratings(r.User)
	p, rated := v.popularNow(), map[string]bool{}
	if ids := v.store.ItemIDs(); !r.IncludeRated {
		for _, number := range stored.Items {
			rated[ids[number]] = true
		}
		for _, rating := range r.Ratings {
			rated[rating.Item] = true
		}
	}
	for _, item := range p.items {
		if !r.ByRating && len(list.Items) == r.Offset+r.N {
			break
		}
		id, d := p.ids[item.Number], v.store.Description(item.Number)
		entry := Entry{described(id, d), float32(item.Count) / float32(max(1, p.stats.Users)), p.rating(item)}
		if rated[id] || r.Candidates != nil && !candidates[id] || f.rejects(id, d, item.Count) || r.MinRating != nil && entry.Rating < float32(*r.MinRating) {
			continue
		}
		if r.ByRating {
			entry.Score = entry.Rating
		}
		list.Items = append(list.Items, entry)
	}
	slices.SortStableFunc(list.Items, func(a, b Entry) int { return cmp.Compare(b.Score, a.Score) })
	list.Items = page(list.Items, r)
	for _, id := range distinct(r.Candidates) {
		if v.store.Item(id).Count == 0 {
			list.Unranked = append(list.Unranked, id)
		}
	}
	return list
}

// plainPrediction needs no model.
func (v *View) plainPrediction(user, id string) Prediction {
	stats, item := v.store.Stats(), v.store.Item(id)
	switch {
	case stats.Ratings == 0:
		return Prediction{Source: SourceNoData}
	case v.implicit:
		return Prediction{float32(item.Count) / float32(stats.Users), SourcePopular}
	case item.Count > 0:
		return Prediction{damped(item.Count, item.Mean, stats.Mean), SourceItemMean}
	}
	values, sum := v.store.Ratings(user).Values, 0.0
	if len(values) == 0 {
		return Prediction{float32(stats.Mean), SourceGlobalMean}
	}
	for _, value := range values {
		sum += float64(value)
	}
	return Prediction{damped(len(values), sum/float64(len(values)), stats.Mean), SourceUserMean}
}
