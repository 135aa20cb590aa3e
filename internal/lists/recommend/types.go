package recommend

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"fancl/internal/api"
	"fancl/internal/lists/users"
	"fancl/internal/support/suggest"
	"fancl/model"
)

// This file has what lists do with the types of events: exclude_types, only_types and by.

// keptIndexes is for how many types an engine remembers what goes together.
const keptIndexes = 8

// CheckTypes refuses a type that a request names and the setting event_types lacks, as it is most likely mistyped.
// It takes the values of parameters as Parse does.
func CheckTypes(kind Kind, implicit bool, given func(name string) []string, eventTypes map[string]string) error {
	if implicit && len(eventTypes) == 0 || eventTypes["*"] != "" { // any type is then stored
		return nil
	}
	for _, name := range []string{"exclude_types", "only_types", "by"} {
		if !Takes(kind, name) {
			continue
		}
		types, _ := splitNames(name, given(name), maxTypes) // Parse reports a fault
		for _, eventType := range types {
			if err := checkType(name, eventType, slices.Sorted(maps.Keys(eventTypes))); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkType(name, eventType string, known []string) error {
	if slices.ContainsFunc(known, func(other string) bool { return strings.EqualFold(other, eventType) }) {
		return nil
	}
	if known == nil {
		return api.Invalidf("%s needs the types of events, which ratings keep only if event_types is set: set that", name)
	}
	meant := suggest.Nearest(eventType, known)
	if meant != "" {
		return api.Invalidf("%s names the type %.64q, which event_types lacks: did you mean %s?", name, eventType, meant)
	}
	return api.Invalidf("%s names the type %.64q, which event_types lacks: use %.300s", name, eventType, strings.Join(known, ", "))
}

func (r *Request) judgesTypes() bool { return r.ExcludeTypes != nil || r.OnlyTypes != nil }

// ownItems is what exclude_types and only_types make of one user's items. The zero value allows every item.
type ownItems struct {
	barred map[int32]bool
	only   map[int32]bool // nil without only_types; none of them is barred
}

func (o *ownItems) allows(item int32) bool {
	if o.only != nil {
		return o.only[item]
	}
	return !o.barred[item]
}

// readOwnItems goes through the events of the user and of the visitor.
func (j *job) readOwnItems() ownItems {
	if !j.r.judgesTypes() {
		return ownItems{}
	}
	own := ownItems{barred: map[int32]bool{}}
	wanted := map[int32]bool{}
	disliked := map[int32]bool{}
	askedFor := map[int32]bool{} // disliked by an event of a wanted type, as with only_types=dislike
	like := j.lowestNotDisliked()
	note := func(item int32, eventType string, value float32) {
		if slices.Contains(j.r.ExcludeTypes, eventType) {
			own.barred[item] = true
		}
		if slices.Contains(j.r.OnlyTypes, eventType) {
			wanted[item] = true
			askedFor[item] = value < like
		}
	}
	for _, event := range j.Store.Events().Of(j.userID) {
		note(j.itemOf(event.Item), event.Type, event.Value)
	}
	stored := j.Store.Ratings(j.userID)
	for i, number := range stored.Items {
		if stored.Values[i] < like {
			disliked[j.itemOf(number)] = true
		}
	}
	for _, rating := range slices.SortedStableFunc(slices.Values(j.r.Ratings), earlierFirst) {
		item, known := j.lookUp(rating.Item)
		if known {
			note(item, rating.Type, rating.Value)
			disliked[item] = rating.Value < like
		}
	}
	for item, isDisliked := range disliked {
		if isDisliked && !askedFor[item] {
			own.barred[item] = true
		}
	}
	if j.r.OnlyTypes != nil {
		maps.DeleteFunc(wanted, func(item int32, _ bool) bool { return own.barred[item] })
		own.only = wanted
	}
	return own
}

// earlierFirst orders a visitor's ratings. Those with no time come after all others.
func earlierFirst(a, b users.Rating) int {
	return cmp.Compare(cmp.Or(a.Time, math.MaxInt64), cmp.Or(b.Time, math.MaxInt64))
}

// lowestNotDisliked is the weight 0, or the lowest rating that counts as liked.
func (p *plan) lowestNotDisliked() float32 {
	switch {
	case p.Implicit:
		return 0
	case p.Live != nil:
		return float32(p.info.Like)
	case p.Popularity.Like != nil:
		return float32(*p.Popularity.Like)
	}
	return float32(p.Store.Stats().Mean)
}

// onlyCandidates returns the items that only_types and the request's candidates both allow, by id.
func (j *job) onlyCandidates() []int32 {
	items := make([]int32, 0, len(j.own.only))
	for item := range j.own.only {
		if j.named == nil || j.named[j.id(item)] {
			items = append(items, item)
		}
	}
	slices.SortFunc(items, func(a, b int32) int { return cmp.Compare(j.id(a), j.id(b)) })
	return items
}

// withNewOwnItems fills up a list under only_types with the items that came after the fit, which not every order can rank.
// Without it, a cart would lack what was put on sale today.
func (j *job) withNewOwnItems(items []model.Scored, depth int) []model.Scored {
	if j.own.only == nil || j.Live == nil || len(items) >= depth || j.r.Kind == Similar || j.r.substitute == NoItems {
		return items
	}
	var score float32
	listed := map[int32]bool{}
	for _, scored := range items {
		listed[scored.Item] = true
		score = min(score, scored.Score)
	}
	for _, item := range j.onlyCandidates() {
		if len(items) < depth && !listed[item] && j.allows(item, j.id(item), j.Live.Count(item)) && j.suits(item) {
			items = append(items, model.Scored{Item: item, Score: score, Rating: j.Live.Rating(j.user.History, item)})
		}
	}
	return items
}

// takenTogether returns the items that have had an event of the request's type in one visit with an id's.
// The source is "" if there are none, whatever the filters.
func (j *job) takenTogether(id string, depth int) (items []model.Scored, source string) {
	index := j.together.Get(j.r.By, keptIndexes)
	index.Update(j.Store, j.r.By, j.r.cancelled)
	scores := index.With(j.Store.Item(id).Number)
	if len(scores) == 0 {
		return nil, ""
	}
	top := newMatches(depth)
	for number, score := range scores {
		if !top.wants(score, 0) || j.r.cancelled() {
			continue
		}
		item := j.Live.ItemOf(number)
		if other := j.Live.ID(item); j.allows(item, other, j.Live.Count(item)) && j.suits(item) {
			top.Add(match{item: item, id: other, score: score})
		}
	}
	return top.sorted(), api.SourceModel
}
