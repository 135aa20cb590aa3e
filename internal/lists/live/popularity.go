package live

import (
	"math"
	"slices"
	"sync"

	"fancl/store"
)

const (
	// priorRatings is how many ratings at the overall mean are added to an item's or a user's own,
	// so that one or two extreme ratings do not make an extreme mean.
	priorRatings = 4
	// The lowest liked rating is chosen again at every change in a store of up to smallStore ratings, and in a
	// larger one once a recountShare-th of it has changed. So it follows the data at a constant cost for each change.
	smallStore   = 1024
	recountShare = 8
)

// DampedMean is overall + (mean − overall) · count / (count + priorRatings).
func DampedMean(count int, mean, overall float64) float32 {
	return float32(overall + (mean-overall)*float64(count)/float64(count+priorRatings))
}

// Mean returns the mean of at least one value.
func Mean(values []float32) float64 {
	var sum float64
	for _, value := range values {
		sum += float64(value)
	}
	return sum / float64(len(values))
}

// Totals sums up an item's ratings.
type Totals struct {
	Count, Likes int32
	sum          float64
}

// Mean needs a Count above 0.
func (t Totals) Mean() float64 { return t.sum / float64(t.Count) }

// LikedShare is the share of so many users who liked the item. One that nobody
// liked counts as half a like, so that a score is always positive.
func (t Totals) LikedShare(users int64) float32 {
	return max(float32(t.Likes), 0.5) / float32(max(1, users))
}

// Popularity counts each item's likes, for the time before the first fit. It reads only the users who have changed.
// To take their earlier ratings out of the totals it holds a copy of all ratings, of 8 bytes each.
type Popularity struct {
	Store    *store.Store
	Implicit bool
	Like     *float64 // the lowest rating that counts as liked, or nil for the mean rating

	mu          sync.RWMutex
	like        float32 // the lowest liked rating in use
	revision    uint64  // the store's, when it was last read
	recountedAt uint64  // the revision at which like was chosen

	// These go by the store's numbers.
	users  [][]countedRating
	ids    []string
	totals []Totals
}

// countedRating is a rating as it went into the totals.
type countedRating struct {
	item  int32
	value float32
}

// Read calls visit with the items' ids and their current totals, by number. The totals hold still until it returns.
func (p *Popularity) Read(visit func(ids []string, totals []Totals)) {
	p.mu.RLock()
	if p.revision < p.Store.LatestRevision() {
		p.mu.RUnlock()
		p.catchUp()
		p.mu.RLock()
	}
	defer p.mu.RUnlock()
	visit(p.ids, p.totals)
}

func (p *Popularity) catchUp() {
	p.mu.Lock()
	defer p.mu.Unlock()
	changed, revision := p.Store.ChangedUsers(p.revision)
	if len(changed) == 0 {
		return // another query was first
	}
	p.revision = revision
	p.users = extended(p.users, int(slices.Max(changed))+1)
	for _, user := range changed {
		p.tally(p.users[user], -1)
	}
	p.copyUsers(changed)

	ratings := uint64(p.Store.Stats().Ratings)
	if p.recountedAt == 0 || ratings <= smallStore || revision-p.recountedAt > ratings/recountShare {
		p.recount()
		return
	}
	for _, user := range changed {
		p.tally(p.users[user], +1)
	}
}

// copyUsers replaces the users' ratings by the store's, and makes room for new items.
func (p *Popularity) copyUsers(users []int32) {
	var stored store.Ratings
	for _, user := range users {
		p.Store.ReadUser(user, &stored)
		p.users[user] = make([]countedRating, len(stored.Items))
		for i, item := range stored.Items {
			p.users[user][i] = countedRating{item: item, value: stored.Values[i]}
		}
	}
	p.ids = p.Store.ItemIDs() // read second, so that it covers the ratings
	p.totals = extended(p.totals, len(p.ids))
}

// tally adds ratings to the totals, or with a sign of -1 takes them out.
func (p *Popularity) tally(ratings []countedRating, sign int32) {
	for _, rating := range ratings {
		totals := &p.totals[rating.item]
		totals.Count += sign
		totals.sum += float64(sign) * float64(rating.value)
		if rating.value >= p.like {
			totals.Likes += sign
		}
	}
}

// recount chooses the lowest liked rating as a fit would, and makes the totals from nothing.
func (p *Popularity) recount() {
	switch {
	case p.Implicit:
		p.like = math.SmallestNonzeroFloat32
	case p.Like != nil:
		p.like = float32(*p.Like)
	default:
		p.like = p.trimmedMean()
	}
	p.recountedAt = p.revision
	clear(p.totals)
	for _, ratings := range p.users {
		p.tally(ratings, +1)
	}
}

// trimmedMean is the mean of an even sample of the ratings, less the hundredth at
// each end, so that a stray value cannot carry it off.
func (p *Popularity) trimmedMean() float32 {
	const sampleSize, trimDivisor = 4096, 100
	step := int(p.Store.Stats().Ratings)/sampleSize + 1
	var sample []float32
	next := 0 // the index, in the next user's ratings, of the next one to take
	for _, ratings := range p.users {
		for next < len(ratings) {
			sample = append(sample, ratings[next].value)
			next += step
		}
		next -= len(ratings)
	}
	if len(sample) == 0 {
		return 0
	}
	slices.Sort(sample)
	trim := len(sample) / trimDivisor
	return float32(Mean(sample[trim : len(sample)-trim]))
}
