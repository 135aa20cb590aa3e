package recommend

import (
	"slices"

	"fancl/model"
)

// List is the answer to a Request.
type List struct {
	Source   string
	Items    []Entry
	Rated    bool     // the entries carry predicted ratings
	Unranked []string // candidates that cannot be ranked before the next fit
}

// Entry is a place in a list.
type Entry struct {
	Item
	Score, Rating float32
}

// Recommend returns a user's or a visitor's list.
func (v *View) Recommend(r Request) List {
	p := v.planList(&r)
	return v.list(&r, &p)
}

// list answers a request whose plan is made.
func (v *View) list(r *Request, p *plan) List {
	if !r.isReordered() {
		return v.plainList(r, p)
	}
	copied := *r // so that only a reordered request moves to the heap
	plan := *p
	return v.reordered(&copied, p.booster, func(r *Request) List { return v.plainList(r, &plan) })
}

// plainList is list before any boost or limit for each category.
func (v *View) plainList(r *Request, p *plan) List {
	if v.model == nil {
		return v.popularList(r, p)
	}
	user := v.requester(r)
	list := List{Source: SourceModel, Rated: !v.implicit, Unranked: p.unranked}
	if !isPersonal(user.history, r) {
		list.Source = SourcePopular
	}
	if r.isDefault() {
		list.Items = v.entries(v.defaultTop(user, r, p), r)
		return list
	}
	var top []model.Scored
	if r.ByTaste {
		top = user.history.Profile().Top(v.query(r, p))
	} else {
		top = v.top(user.history, v.trend.current().trend, r, p)
	}
	if len(p.exploration.items) > 0 {
		top = interleave(top, v.explored(user.history, r, p), r.Explore, r.places())
	}
	list.Items = v.entries(top, r)
	return list
}

// isPersonal reports whether the user's own ratings shape a list.
// Any rating, however low, affects a list that is sorted by predicted rating.
func isPersonal(history *model.History, r *Request) bool {
	if r.ByRating {
		return history.Profile().Personal()
	}
	return history.Personal()
}

// requester solves the user or the visitor whom a request is for.
func (v *View) requester(r *Request) *solvedUser {
	if len(r.Ratings) > 0 {
		return v.solve(r.User, r.Ratings)
	}
	return v.user(r.User, !r.Passing)
}

// top returns the ranker's list from its first place on.
func (v *View) top(history *model.History, trend *model.Trend, r *Request, p *plan) []model.Scored {
	query := v.query(r, p)
	if r.MinRating != nil { // the model cannot judge new items by it
		rejects := query.Skip
		query.Skip = func(item int32) bool {
			return rejects(item) || (!v.numbers.wasFitted(item) && v.rating(history, item) < float32(*r.MinRating))
		}
	}
	top := history.Top(trend, query)
	for i, scored := range top {
		if !v.numbers.wasFitted(scored.Item) {
			top[i].Rating = v.rating(history, scored.Item)
		}
	}
	return top
}

// rating predicts an item, which may be new since the fit, as Predict does.
func (v *View) rating(history *model.History, item int32) float32 {
	if v.numbers.wasFitted(item) {
		return history.Profile().Predict(item)
	}
	stored := v.store.Item(v.live.ID(item))
	return history.Profile().PredictNew(stored.Count, stored.Mean)
}

// query puts a request in the model's terms.
func (v *View) query(r *Request, p *plan) model.Query {
	query := v.narrow(&p.filter)
	query.N = r.places()
	query.IncludeRated = r.IncludeRated
	query.Candidates = p.candidates
	query.MinRating = r.MinRating
	query.ByRating = r.ByRating
	query.Done = r.Done
	return query
}

// defaultTop returns the top of a user's default list. It reuses their last one while that is valid.
func (v *View) defaultTop(user *solvedUser, r *Request, p *plan) []model.Scored {
	described := v.store.Described()
	kept := user.defaultList.Load()
	fits := kept != nil && kept.described == described && kept.places >= r.places()
	if fits && v.trend.holdsForList(kept.stamp) && !hasExpired(kept.expires) {
		return kept.items
	}
	now := v.trend.current()
	top := v.top(user.history, now.trend, r, p)
	if !r.cancelled() { // a cancelled request's list may be partial, so it is not kept
		user.defaultList.Store(&defaultList{
			described: described,
			stamp:     now.stamp,
			places:    r.places(),
			expires:   v.firstExpiry(top),
			items:     top,
		})
	}
	return top
}

// entries describes the page of top that a request asks for.
func (v *View) entries(top []model.Scored, r *Request) []Entry {
	top = page(top, r)
	entries := make([]Entry, len(top))
	for i, scored := range top {
		entries[i] = Entry{Item: v.describe(scored.Item), Score: scored.Score, Rating: scored.Rating}
	}
	return entries
}

// similar returns the items most like one. If the model was fitted to no rating of
// it, they are found by its description, or else they are the popular ones.
func (v *View) similar(id string, r Request) List {
	if v.model != nil {
		if item, known := v.model.Item(id); known && v.model.Count(item) > 0 {
			top := v.model.TopSimilar(item, v.query(&r, &plan{filter: newFilter(&r)}))
			return List{Source: SourceModel, Items: v.entries(top, &r)}
		}
		list, found := v.similarByContent(id, &r)
		if found {
			return list
		}
	}
	r.Exclude = append(slices.Clip(r.Exclude), id)
	list := v.Recommend(r)
	list.Rated = false
	return list
}
