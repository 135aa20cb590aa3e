// Package own proposes the items that the user had before, by how they come back to
// them. It also describes the user: how long their history is, and their present visit.
package own

import (
	"math"

	"fancl/internal/support/best"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/timeline"
)

// These were chosen on Online Retail, the one set at hand in which users come back to items.
const (
	habitHalfLife = 4  // in visits
	priorItems    = 3  // added to a visit's size, so that a small one is not like the present one by chance
	priorEvents   = 20 // added to the events since an item's last, so that the very last item is not sure to lead
	shareScale    = 30 // a share of visits well below its inverse counts as none

	leastPreference = 0.01 // disliked items come last, but still in order
)

// The features of the user's own past with an item, which are zero for other items, and then those of the user alone.
const (
	featureCount = iota
	featureEventsSince
	featureTimeSince
	featureInVisit
	featureHabit
	featureBasket
	featureRepeatRate

	featureEvents
	featureVisit
	featureIdle
)

var featureNames = []string{
	featureCount:       "own_count",
	featureEventsSince: "own_events_since",
	featureTimeSince:   "own_time_since",
	featureInVisit:     "own_in_visit",
	featureHabit:       "own_habit",
	featureBasket:      "own_basket",
	featureRepeatRate:  "own_repeat_rate",
	featureEvents:      "events",
	featureVisit:       "visit",
	featureIdle:        "idle",
}

// Source is this source.
var Source = source.Source{
	Name:     "own",
	Lists:    []source.List{{Quota: 300, Feature: featureNames[featureCount]}},
	Features: featureNames,
	Evidence: []source.Evidence{{Kind: "own", Phrase: "they had it before", Features: featureNames[:featureEvents]}},
	OwnItems: true,
	Fitter:   source.Derived(func(b *source.Basis) source.Fitted { return fitted{b} }),
}

type fitted struct{ basis *source.Basis }

type reading struct {
	fitted
	shares     []visitShares // as in User.Own; nil unless users come back to items
	repeatRate float32       // the share of the user's latest events that are repeats
}

// visitShares are the share of the user's earlier visits that had an item, by two ways to weigh the visits.
type visitShares struct {
	habit  float32 // the latest count most
	basket float32 // those that are like the present visit count most
}

func (f fitted) Read(r *source.Request, history source.History) (source.Reading, [][]int32) {
	u := &reading{fitted: f}
	if f.basis.Repeats && len(history.Events) > 0 {
		u.shares = sharesOfVisits(r, history.Events)
		u.repeatRate = repeatRate(r.User)
	}
	return u, nil
}

func (fitted) ReadingSize(events int) int { return 48 + 8*events }

func inVisit(u *source.User, place int) bool { return int(u.Own[place].Since) < u.Visit }

func sharesOfVisits(r *source.Request, history []timeline.Event) []visitShares {
	shares := make([]visitShares, len(r.User.Own))
	var total visitShares
	recency := float32(1)
	for earlier := history[:len(history)-r.User.Visit]; len(earlier) > 0; {
		visit := source.LastVisit(earlier)
		earlier = earlier[:len(earlier)-len(visit)]
		likeness := likenessToPresent(r, visit)
		for _, event := range visit {
			share := &shares[r.OwnPlace(event.Item)]
			share.habit += recency
			share.basket += likeness
		}
		total.habit += recency
		total.basket += likeness
		recency = max(recency*float32(math.Exp2(-1.0/habitHalfLife)), source.Tiny)
	}
	// The priors keep a share low while it rests on little.
	const priorHabit, priorBasket = 0.5, 0.05
	for i := range shares {
		shares[i].habit /= total.habit + priorHabit
		shares[i].basket /= total.basket + priorBasket
	}
	return shares
}

// likenessToPresent returns the squared cosine between an earlier visit and the present one.
func likenessToPresent(r *source.Request, visit []timeline.Event) float32 {
	var shared float32
	for _, event := range visit {
		if inVisit(r.User, r.OwnPlace(event.Item)) {
			shared++
		}
	}
	return shared * shared / float32(len(visit)+priorItems) / float32(r.User.Visit+priorItems)
}

// repeatRate is that of the present visit, with that of the whole history as a prior.
func repeatRate(u *source.User) float32 {
	var repeats float32
	for place, owned := range u.Own {
		if inVisit(u, place) && owned.Count > 1 {
			repeats++
		}
	}
	usual := 1 - float32(len(u.Own))/float32(u.Events)
	return (repeats + priorItems*usual) / float32(u.Visit+priorItems)
}

func (u *reading) sharesAt(place int) visitShares {
	if u.shares == nil {
		return visitShares{}
	}
	return u.shares[place]
}

// Propose orders the user's items by how often and how lately they had them.
func (u *reading) Propose(r *source.Request, filter source.Filter, proposals []source.Proposal) {
	var entries []best.Entry
	for place, owned := range r.User.Own {
		if filter.Rejects(owned.Item) {
			continue
		}
		shares := u.sharesAt(place)
		score := shares.habit + shares.basket + 0.1*float32(owned.Count)/float32(priorEvents+owned.Since)
		entries = append(entries, best.NewEntry(owned.Item, score*max(u.basis.Preference(owned.Value), leastPreference)))
	}
	proposals[0].Items = best.Items(best.Sorted(entries, proposals[0].Wanted))
}

func (u *reading) Describe(r *source.Request, items []int32, features [][]float32) {
	user := r.User
	source.Fill(features[featureEvents], source.Log(float32(user.Events+1)))
	if u.basis.Ordered {
		source.Fill(features[featureVisit], source.Log(float32(user.Visit+1)))
		source.Fill(features[featureIdle], source.Idle(r.Now.Now, user.LastTime))
	}
	for i, item := range items {
		place := r.OwnPlace(item)
		if place < 0 {
			continue
		}
		owned, shares := user.Own[place], u.sharesAt(place)
		features[featureCount][i] = source.Log(float32(owned.Count + 1))
		features[featureEventsSince][i] = source.Log(float32(owned.Since + 2))
		features[featureTimeSince][i] = 1 + source.Idle(max(r.Now.Now, user.LastTime), owned.Time)
		features[featureHabit][i] = source.Log(1 + shareScale*shares.habit)
		features[featureBasket][i] = source.Log(1 + shareScale*shares.basket)
		features[featureRepeatRate][i] = source.Log(1 + shareScale*u.repeatRate)
		if inVisit(user, place) {
			features[featureInVisit][i] = 1
		}
	}
}
