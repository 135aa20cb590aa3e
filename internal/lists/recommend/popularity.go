package recommend

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"sync"

	"fancl/store"
)

const (
	// alwaysRecount is the number of ratings up to which every change starts the count afresh.
	alwaysRecount = 1024
	// recountDivisor makes a larger store start afresh once an eighth of it has changed, so that
	// the lowest liked rating follows the data at a constant cost for each change.
	recountDivisor = 8
)

// popularity keeps the store's items in the order of their likes, before there is a model.
// It catches up on the users who changed, and moves only their items. For that it holds
// a copy of the ratings, 8 bytes each, which goes when the first model is served.
type popularity struct {
	store    *store.Store
	implicit bool
	setLike  *float64 // the setting, or nil

	mu          sync.RWMutex
	like        float32 // the lowest rating that counts as liked
	revision    uint64  // of the store, as counted
	recountedAt uint64  // the revision at which like was chosen

	users  [][]countedRating // by the store's numbers, as are ids and totals
	ids    []string
	totals []itemTotals
	order  []int32 // the items that have ratings, sorted by compare
}

// countedRating is a rating as it went into the totals.
type countedRating struct {
	item  int32
	value float32
}

// itemTotals sums up an item's ratings.
type itemTotals struct {
	count, likes int32
	sum          float64
}

func (t itemTotals) mean() float64 { return t.sum / float64(t.count) }

// compare orders items by falling likes, then falling mean, then id.
func (p *popularity) compare(a, b int32) int {
	if p.totals[a].likes != p.totals[b].likes {
		return cmp.Compare(p.totals[b].likes, p.totals[a].likes)
	}
	return cmp.Or(cmp.Compare(p.totals[b].mean(), p.totals[a].mean()), strings.Compare(p.ids[a], p.ids[b]))
}

// has reports whether an item has ratings.
func (p *popularity) has(item int32) bool {
	return int(item) < len(p.totals) && p.totals[item].count > 0
}

// sorted returns those of the items that have ratings, in order.
func (p *popularity) sorted(items []int32) []int32 {
	items = slices.DeleteFunc(slices.Clone(items), func(item int32) bool { return !p.has(item) })
	slices.SortFunc(items, p.compare)
	return items
}

// read calls visit with the counts up to date, and holds them still meanwhile.
func (p *popularity) read(visit func()) {
	p.mu.RLock()
	if p.revision < p.store.LatestRevision() {
		p.mu.RUnlock()
		p.catchUp()
		p.mu.RLock()
	}
	defer p.mu.RUnlock()
	visit()
}

func (p *popularity) catchUp() {
	p.mu.Lock()
	defer p.mu.Unlock()
	changed, revision := p.store.ChangedUsers(p.revision)
	if len(changed) == 0 {
		return // another query was first
	}
	p.revision = revision
	ratings := uint64(p.store.Stats().Ratings)
	if p.recountedAt == 0 || ratings <= alwaysRecount || revision-p.recountedAt > ratings/recountDivisor {
		p.copyUsers(changed)
		p.recount()
		return
	}
	moved := p.tally(changed, -1)
	p.copyUsers(changed)
	moved = append(moved, p.tally(changed, +1)...)
	p.reorder(moved)
}

// copyUsers replaces the users' ratings by the store's, and makes room for new items.
func (p *popularity) copyUsers(users []int32) {
	p.users = extended(p.users, int(slices.Max(users))+1)
	var stored store.Ratings
	for _, user := range users {
		p.store.ReadUser(user, &stored)
		p.users[user] = make([]countedRating, len(stored.Items))
		for i, item := range stored.Items {
			p.users[user][i] = countedRating{item: item, value: stored.Values[i]}
		}
	}
	p.ids = p.store.ItemIDs() // read second, so that it covers the ratings
	p.totals = extended(p.totals, len(p.ids))
}

// extended returns values with zeros added up to a length.
func extended[T any](values []T, length int) []T {
	return append(values, make([]T, max(0, length-len(values)))...)
}

// tally adds the users' ratings to the totals, or with a sign of -1 takes them out. It returns their items.
func (p *popularity) tally(users []int32, sign int32) (items []int32) {
	for _, user := range users {
		if int(user) >= len(p.users) {
			continue
		}
		for _, rating := range p.users[user] {
			p.add(rating, sign)
			items = append(items, rating.item)
		}
	}
	return items
}

func (p *popularity) add(rating countedRating, sign int32) {
	totals := &p.totals[rating.item]
	totals.count += sign
	totals.sum += float64(sign) * float64(rating.value)
	if rating.value >= p.like {
		totals.likes += sign
	}
}

// recount chooses what is liked, and makes the totals and the order from nothing.
func (p *popularity) recount() {
	p.like = p.lowestLiked()
	p.recountedAt = p.revision
	clear(p.totals)
	for _, ratings := range p.users {
		for _, rating := range ratings {
			p.add(rating, +1)
		}
	}
	p.order = p.order[:0]
	for item, totals := range p.totals {
		if totals.count > 0 {
			p.order = append(p.order, int32(item))
		}
	}
	slices.SortFunc(p.order, p.compare)
}

// lowestLiked follows the rule of a fit: any weight above 0, or the setting, or else the mean rating.
func (p *popularity) lowestLiked() float32 {
	switch {
	case p.implicit:
		return math.SmallestNonzeroFloat32
	case p.setLike != nil:
		return float32(*p.setLike)
	}
	return p.trimmedMean()
}

// trimmedMean is the mean of an even sample of the ratings, less the hundredth at
// each end, so that a stray value cannot carry it off.
func (p *popularity) trimmedMean() float32 {
	const sampleSize, trimDivisor = 4096, 100
	step := int(p.store.Stats().Ratings)/sampleSize + 1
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
	return float32(meanOf(sample[trim : len(sample)-trim]))
}

// reorder takes the items whose totals changed out of the order, and merges them back in.
func (p *popularity) reorder(moved []int32) {
	slices.Sort(moved)
	moved = slices.Compact(moved)
	isMoved := make([]bool, len(p.totals))
	for _, item := range moved {
		isMoved[item] = true
	}
	staying := slices.DeleteFunc(p.order, func(item int32) bool { return isMoved[item] })
	moved = slices.DeleteFunc(moved, func(item int32) bool { return p.totals[item].count == 0 })
	slices.SortFunc(moved, p.compare)

	// Merge from the back, in place. staying[:end] has yet to find its places.
	end := len(staying)
	p.order = append(staying, moved...)
	for i, item := range slices.Backward(moved) {
		at, _ := slices.BinarySearchFunc(p.order[:end], item, p.compare)
		copy(p.order[at+i+1:], p.order[at:end])
		p.order[at+i] = item
		end = at
	}
}
