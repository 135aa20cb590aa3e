package recommend

import (
	"math"
	"slices"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/catalog"
	"fancl/internal/support/best"
	"fancl/store"
)

const (
	// audienceDepth is how many of an item's most similar ones speak for a user.
	audienceDepth = 1000
	day           = int64(24 * time.Hour)
	// audienceHalfAge is the age at which an event counts half.
	audienceHalfAge = 30 * day
)

// Audience returns the top r.Places() of the users who are most likely to take an item, and the source of the items that
// are like it. A user's score is the sum of the likeness of the items that they liked, the later the more. So it solves no
// user, and serves a new item by its description. It needs a model. Once r.Done is closed, its result may be partial.
func (v *View) Audience(r Request) (members []api.Member, source string) {
	likeness, source := v.likenessTo(r.Items[0], r.Done)
	if source == "" {
		return nil, api.SourceNoData
	}
	p := v.gather(r)
	own := v.Store.Item(r.Items[0]).Number
	like := p.lowestNotDisliked()
	// Ages are counted from the end of the latest event's day, on which all shards agree.
	now := (v.Live.Trends.Current().Time()/day + 1) * day

	top := best.NewCollector(r.Places(), api.Member{Score: math.SmallestNonzeroFloat32}, api.CompareMembers)
	snapshot := v.Store.PackedSnapshot()
	var ratings store.Ratings
	for user := int32(0); int(user) < snapshot.Users() && !r.cancelled(); user++ {
		snapshot.ReadUser(user, &ratings)
		var score float64
		for i, number := range ratings.Items {
			if int(number) < len(likeness) && ratings.Values[i] >= like && (ratings.Values[i] > 0 || !v.Implicit) {
				age := max(0, float64(now)-float64(ratings.Times[i]))
				score += float64(likeness[number]) / (1 + age/float64(audienceHalfAge))
			}
		}
		member := api.Member{User: snapshot.UserID(user), Score: float32(score)}
		if api.CompareMembers(member, top.Floor()) < 0 && p.admits(member.User, own, slices.Contains(ratings.Items, own)) {
			top.Add(member)
		}
	}
	return top.Sorted(), source
}

// likenessTo returns how much each item speaks for an id, from 0 to 1, by the store's numbers. The source is "" if nothing does.
func (v *View) likenessTo(id string, done <-chan struct{}) (likeness []float32, source string) {
	p := v.gather(Request{Kind: Similar, Items: []string{id}, Done: done})
	p.condition = catalog.AnyItem() // an item that is off the shelf still says what its buyers like
	j := &job{plan: p, user: p.Users.Get("", false)}
	similar, source := j.similarTo(id, audienceDepth)
	likeness = make([]float32, v.Live.Cover(len(v.Store.ItemIDs())))
	set := func(number int32, value float32) {
		if uint(number) < uint(len(likeness)) {
			likeness[number] = value
		}
	}
	for _, scored := range similar {
		if scored.Score > 0 {
			share := scored.Score / similar[0].Score
			set(v.Live.NumberOf(scored.Item), share*share) // or the many that are a little alike would outweigh the few
		}
	}
	set(v.Store.Item(id).Number, 1)
	return likeness, source
}

// admits reports whether a user may be in the audience of an item, by the rules that would let it on their own list.
func (p *plan) admits(user string, number int32, hasIt bool) bool {
	if !hasIt {
		return p.r.OnlyTypes == nil
	}
	j := &job{plan: p, userID: user}
	own := j.readOwnItems()
	return p.r.IncludeRated && own.allows(p.itemOf(number))
}
