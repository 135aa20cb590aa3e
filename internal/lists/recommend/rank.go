package recommend

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"fancl/internal/api"
	"fancl/internal/lists/live"
	"fancl/internal/lists/users"
	"fancl/internal/support/best"
	"fancl/model"
)

// ranker returns the top so many of a job's items with falling scores, and the source that the answer names.
type ranker func(j *job, depth int) (items []model.Scored, source string)

func (p *plan) ranker() ranker {
	switch {
	case p.r.substitute == NoItems:
		return rankNothing
	case p.Live == nil:
		return rankPopular
	case p.r.substitute == PopularItems:
		return rankForAnyone
	case p.r.isTrending():
		return rankTrending
	case p.r.Kind == Similar:
		return rankSimilar
	}
	return rankPersonal
}

func rankPersonal(j *job, depth int) ([]model.Scored, string) {
	history := j.user.History
	source := api.SourcePopular
	// Any rating, however low, shapes a list that is sorted by predicted rating.
	if history.Personal() && j.r.Sort != ByRating || j.r.Sort == ByRating && history.Profile().Personal() {
		source = api.SourceModel
	}
	if items, source := j.personalByDescriptions(depth); source != "" {
		return items, source
	}
	switch {
	case j.r.Sort == ByTaste:
		return history.Profile().Top(j.query(depth)), source
	case j.r.isPlain() && depth <= users.LongestPlainList:
		return j.plainList(depth), source
	}
	return j.top(j.Live.Trends.Current(), depth), source
}

// top returns the ranker's list.
func (j *job) top(trend *live.Trend, depth int) []model.Scored {
	top := j.user.History.Top(trend.Trend, j.query(depth))
	for i, scored := range top {
		if j.Live.IsNew(scored.Item) {
			top[i].Rating = j.Live.Rating(j.user.History, scored.Item)
		}
	}
	return top
}

// plainList is top for a request with no rules. It serves the user's last such list again while that is valid.
func (j *job) plainList(depth int) []model.Scored {
	last := j.user.PlainList.Load()
	expired := func(scored model.Scored) bool { return !j.condition.Listable(j.description(scored.Item)) }
	fits := last != nil && last.Places >= depth && last.Catalog == j.catalog.Revision
	if fits && j.Live.Trends.HoldsForList(last.Trend) && !slices.ContainsFunc(last.Items, expired) {
		return last.Items
	}
	trend := j.Live.Trends.Current()
	list := &users.PlainList{Items: j.top(trend, depth), Places: depth, Catalog: j.catalog.Revision, Trend: trend.Stamp}
	if !j.r.cancelled() { // or the list may be partial
		j.user.PlainList.Store(list)
	}
	return list.Items
}

func rankTrending(j *job, depth int) ([]model.Scored, string) {
	return j.Live.Trends.Current().Top(j.query(depth)), api.SourceTrending
}

// rankSimilar orders items by their mean likeness to those of the basket. It passes over any of which
// nothing is known, and gives the popular items if that is all of them.
func rankSimilar(j *job, depth int) ([]model.Scored, string) {
	basket := distinct(j.r.Items)
	sums := map[int32]float32{}
	var sources []string
	for _, id := range basket {
		reach := depth
		if len(basket) > 1 {
			reach = max(basketDepth, depth)
		}
		items, source := j.similarTo(id, reach)
		switch {
		case source == "":
			continue
		case len(basket) == 1 || j.r.cancelled():
			return items, source
		}
		sources = append(sources, source)
		for _, scored := range items {
			sums[scored.Item] += scored.Score
		}
	}
	if sources == nil {
		anyone := j.Users.Get("", false).History
		return anyone.Top(j.Live.Trends.Current().Trend, j.query(depth)), api.SourcePopular
	}
	top := newMatches(depth)
	for item, sum := range sums {
		top.Add(match{item: item, id: j.Live.ID(item), score: sum / float32(len(sources))})
	}
	return top.sorted(), sources[0]
}

// similarTo goes by events, and by the item's description while those are few. The source is "" if it has neither.
func (j *job) similarTo(id string, depth int) (items []model.Scored, source string) {
	if j.r.By != "" {
		return j.takenTogether(id, depth)
	}
	item, known := j.Live.LookUp(id)
	if !known {
		return nil, ""
	}
	trend := j.Live.Trends.Current()
	byEvents := func(depth int) []model.Scored { return trend.Similar(item, j.query(depth)) }
	evidence := trend.Evidence(item)
	if evidence < 1 {
		items, source = j.withDescriptions([]string{id}, evidence, byEvents, depth)
	}
	if source == "" && (evidence > 0 || !j.Live.IsNew(item) && j.Live.Count(item) > 0) {
		return byEvents(depth), api.SourceModel
	}
	return items, source
}

// popularItem is an item as a list ranks it before the first fit.
type popularItem struct {
	model.Scored
	live.Totals
	id string
}

func morePopularFirst(a, b popularItem) int {
	if a.Score != b.Score {
		return cmp.Compare(b.Score, a.Score)
	}
	return cmp.Or(cmp.Compare(b.Likes, a.Likes), cmp.Compare(b.Mean(), a.Mean()), strings.Compare(a.id, b.id))
}

// rankPopular serves every kind of list before the first fit. The score is
// the share of users who liked the item, and the rating is its damped mean.
func rankPopular(j *job, depth int) (items []model.Scored, source string) {
	stats, rated := j.Store.Stats(), j.ratedNumbers()
	top := best.NewCollector(depth, popularItem{Scored: model.Scored{Score: float32(math.Inf(-1))}}, morePopularFirst)
	offer := func(number int32, id string, totals live.Totals) {
		if totals.Count == 0 {
			return
		}
		item := popularItem{Scored: model.Scored{Item: number, Score: totals.LikedShare(stats.Users)}, Totals: totals, id: id}
		item.Rating = live.DampedMean(int(totals.Count), totals.Mean(), stats.Mean)
		if j.r.Sort == ByRating {
			item.Score = item.Rating
		}
		tooLow := morePopularFirst(item, top.Floor()) > 0 || j.r.MinRating != nil && item.Rating < float32(*j.r.MinRating)
		if !tooLow && !rated[number] && j.own.allows(number) && !j.r.cancelled() && j.allows(number, id, int(totals.Count)) {
			top.Add(item)
		}
	}
	j.Popularity.Read(func(ids []string, totals []live.Totals) {
		if j.candidates != nil {
			for _, number := range j.candidates {
				if int(number) < len(totals) {
					offer(number, ids[number], totals[number])
				}
			}
			return
		}
		for number, t := range totals {
			if j.r.Sort == ByRating || t.Likes >= top.Floor().Likes { // most items fail this quick test
				offer(int32(number), ids[number], t)
			}
		}
	})
	for _, item := range top.Sorted() {
		items = append(items, item.Scored)
	}
	return items, api.SourcePopular
}

// ratedNumbers returns the store's numbers of what the user or the visitor has rated, unless the request keeps those.
func (j *job) ratedNumbers() map[int32]bool {
	if j.r.IncludeRated {
		return nil
	}
	rated := map[int32]bool{}
	for _, number := range j.Store.Ratings(j.userID).Items {
		rated[number] = true
	}
	for _, rating := range j.r.Ratings {
		rated[j.Store.Item(rating.Item).Number] = true
	}
	return rated
}
