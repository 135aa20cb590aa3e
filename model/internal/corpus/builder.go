package corpus

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"fancl/model/dense"
	"fancl/model/sparse"
)

// builder turns a Source into a Corpus by a parallel counting sort: it counts
// each item's ratings, copies them into rows by item, and transposes those.
type builder struct {
	team       *dense.Team
	source     Source
	listed     []bool // by item: it belongs in the corpus even if it has no rating
	holdBelow  uint64
	users      []user   // those who have ratings, in the corpus's order
	itemHashes []uint64 // by number in the source
	shards     []shard
}

// user is a user's number in the source, and the hash of their id.
type user struct {
	source int32
	hash   uint64
}

// The two parts of a row.
const (
	trainPart = iota
	heldOutPart
)

// perPart has a number for each part of an item's row.
type perPart [2]int

// shard is the run of users that one goroutine handles.
type shard struct {
	from, to    int
	slots       []perPart // by source item: first the count of ratings, later where the next one goes
	trainCounts []int     // by user
	low, high   float32
}

func newBuilder(team *dense.Team, s *screening, holdShare float64) *builder {
	source := s.source
	b := &builder{team: team, source: source, listed: s.listed, holdBelow: holdThreshold(holdShare)}
	for _, id := range source.Items {
		b.itemHashes = append(b.itemHashes, hashID(id))
	}
	for u, id := range source.Users {
		if len(source.Index[u]) > 0 {
			b.users = append(b.users, user{source: int32(u), hash: hashID(id)})
		}
	}
	slices.SortFunc(b.users, func(x, y user) int {
		if x.hash != y.hash {
			return cmp.Compare(x.hash, y.hash)
		}
		return strings.Compare(source.Users[x.source], source.Users[y.source])
	})
	return b
}

// partOf returns the part of its rows in which a pair belongs.
func (b *builder) partOf(u user, item int32) int {
	if hashPair(u.hash, b.itemHashes[item]) < b.holdBelow {
		return heldOutPart
	}
	return trainPart
}

// countRatings cuts the users into shards, and counts their ratings.
func (b *builder) countRatings() {
	const maxShards = 8 // each has counters for every item
	n := min(b.team.Size(), maxShards)
	b.shards = make([]shard, n)
	b.team.Each(n, func(_, i int) {
		b.shards[i] = b.countShard(len(b.users)*i/n, len(b.users)*(i+1)/n)
	})
}

func (b *builder) countShard(from, to int) shard {
	items := len(b.source.Items)
	s := shard{from: from, to: to, slots: make([]perPart, items), low: math.MaxFloat32, high: -math.MaxFloat32}
	for _, u := range b.users[from:to] {
		values := b.source.Values[u.source]
		var counts perPart
		for e, item := range b.source.Index[u.source] {
			value := values[e]
			if value < s.low || value > s.high { // rarely true, and quicker than min and max
				s.low = min(s.low, value)
				s.high = max(s.high, value)
			}
			part := b.partOf(u, item)
			s.slots[item][part]++
			counts[part]++
		}
		s.trainCounts = append(s.trainCounts, counts[trainPart])
	}
	return s
}

// valueRange returns the lowest and the highest rating.
func (b *builder) valueRange() (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, s := range b.shards {
		low = min(low, float64(s.low))
		high = max(high, float64(s.high))
	}
	return low, high
}

// sortItems returns the source's numbers of the items, most rated first,
// and every item's counts. Held-out pairs have no say in the order.
func (b *builder) sortItems() (order []int, totals []perPart) {
	totals = make([]perPart, len(b.source.Items))
	for _, s := range b.shards {
		for item, counts := range s.slots {
			totals[item][trainPart] += counts[trainPart]
			totals[item][heldOutPart] += counts[heldOutPart]
		}
	}
	for item, counts := range totals {
		if counts != (perPart{}) || b.listed[item] {
			order = append(order, item)
		}
	}
	slices.SortFunc(order, func(x, y int) int {
		if more := totals[y][trainPart] - totals[x][trainPart]; more != 0 {
			return more
		}
		return strings.Compare(b.source.Items[x], b.source.Items[y])
	})
	return order, totals
}

// assignSlots turns the shards' counts into places in the matrix by item, and
// returns the offsets of its rows.
func (b *builder) assignSlots(order []int) []int {
	offsets := make([]int, 1, len(order)+2)
	next := 0
	for _, item := range order {
		for _, part := range [...]int{trainPart, heldOutPart} {
			for _, s := range b.shards {
				count := s.slots[item][part]
				s.slots[item][part] = next
				next += count
			}
		}
		offsets = append(offsets, next)
	}
	return append(offsets, next) // the empty row of the unseen item
}

// fillByItem sets c's ids and its matrices by item. Users ascend within each part of a row.
func (b *builder) fillByItem(c *Corpus) error {
	order, totals := b.sortItems()
	trainCounts := make([]int, len(order)+1)
	for i, item := range order {
		c.IDs = append(c.IDs, b.source.Items[item])
		trainCounts[i] = totals[item][trainPart]
	}
	offsets := b.assignSlots(order)
	size := offsets[len(offsets)-1]
	index, values := make([]int32, size), make([]float32, size)
	b.team.Each(len(b.shards), func(_, n int) {
		s := b.shards[n]
		for row := s.from; row < s.to; row++ {
			u := b.users[row]
			ratings := b.source.Values[u.source]
			for e, item := range b.source.Index[u.source] {
				slot := &s.slots[item][b.partOf(u, item)]
				index[*slot] = int32(row)
				values[*slot] = ratings[e]
				*slot++
			}
		}
	})
	all, err := sparse.New(len(b.users), offsets, index, values)
	if err != nil {
		return err
	}
	c.setSide(Items, all, trainCounts)
	return nil
}

// fillByUser transposes the matrices by item. It takes a block of users at a
// time, so that the places being written stay in the cache.
func (b *builder) fillByUser(c *Corpus) error {
	const blockUsers, minEntriesPerSearch = 1024, 32
	users, items := len(b.users), len(c.IDs)
	offsets := make([]int, users+1)
	for row, u := range b.users {
		offsets[row+1] = offsets[row] + len(b.source.Index[u.source])
	}
	size := offsets[users]
	index, values := make([]int32, size), make([]float32, size)
	slots := slices.Clone(offsets)
	blocks := max(b.team.Size(), min(users/blockUsers, size/(minEntriesPerSearch*items)))
	b.team.Each(blocks, func(_, block int) {
		first, end := int32(users*block/blocks), int32(users*(block+1)/blocks)
		for _, part := range []*sparse.Matrix{c.Train[Items], c.HeldOut[Items]} {
			for item := range items {
				raters, ratings := part.Row(item)
				start, _ := slices.BinarySearch(raters, first)
				for e := start; e < len(raters) && raters[e] < end; e++ {
					slot := &slots[raters[e]]
					index[*slot] = int32(item)
					values[*slot] = ratings[e]
					*slot++
				}
			}
		}
	})
	all, err := sparse.New(items+1, offsets, index, values)
	if err != nil {
		return err
	}
	var trainCounts []int
	for _, s := range b.shards {
		trainCounts = append(trainCounts, s.trainCounts...)
	}
	c.setSide(Users, all, trainCounts)
	return nil
}

func (c *Corpus) setSide(side Side, all *sparse.Matrix, trainCounts []int) {
	c.All[side] = all
	c.Train[side], c.HeldOut[side] = all.Split(trainCounts)
}
