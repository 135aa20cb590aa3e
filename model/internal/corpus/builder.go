package corpus

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"strings"

	"fancl/internal/cluster/collective"
	"fancl/internal/training/rows"
	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// builder turns a Source into a Corpus by a parallel counting sort: it counts
// each item's ratings, copies them into rows by item, and transposes those.
type builder struct {
	team       *dense.Team
	group      *collective.Group
	source     Source
	listed     []int32 // by item: positive if it belongs in the corpus even with no rating
	holdBelow  uint64
	users      []user   // those who have ratings, in the corpus's order
	itemHashes []uint64 // by number in the source
	shards     []shard

	totals    [2][]int // by part and source item, over all workers
	trainSize int      // the sum of the first
}

// user is a user's number in the source, the hash of their id, and how many ratings they have.
type user struct {
	hash       uint64
	source     int32
	all, train int32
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
	from, to int
	slots    []perPart // by source item: first the count of ratings, later where the next one goes
	values   valueRange
	tally    valueTally // of the training ratings
}

func newBuilder(team *dense.Team, s *screening, o Options) *builder {
	b := &builder{team: team, group: o.Group, source: s.source, listed: s.listed, holdBelow: holdThreshold(o.HoldShare)}
	b.itemHashes = make([]uint64, len(s.source.Items))
	for item, id := range s.source.Items {
		b.itemHashes[item] = hashID(id)
	}
	b.sortUsers()
	return b
}

// sortUsers puts the users into buckets by the first bits of their hashes, and sorts each.
func (b *builder) sortUsers() {
	const usersPerBucket = 256
	source := b.source
	shift := 64 - bits.Len(uint(source.Users()/usersPerBucket))
	hashes := make([]uint64, source.Users())
	buckets := 1 << (64 - shift)
	starts := make([]int, buckets+1)
	for u := range hashes {
		if source.Count(u) > 0 {
			hashes[u] = hashID(source.UserID(u))
			starts[hashes[u]>>shift+1]++
		}
	}
	for bucket := range buckets {
		starts[bucket+1] += starts[bucket]
	}
	b.users = make([]user, starts[buckets])
	next := slices.Clone(starts)
	for u, hash := range hashes {
		if count := source.Count(u); count > 0 {
			b.users[next[hash>>shift]] = user{hash: hash, source: int32(u), all: int32(count)}
			next[hash>>shift]++
		}
	}
	b.team.Each(buckets, func(_, bucket int) {
		slices.SortFunc(b.users[starts[bucket]:starts[bucket+1]], func(x, y user) int {
			if x.hash != y.hash {
				return cmp.Compare(x.hash, y.hash)
			}
			return strings.Compare(source.UserID(int(x.source)), source.UserID(int(y.source)))
		})
	})
}

// partOf returns the part of its rows in which a pair belongs.
func (b *builder) partOf(userHash uint64, item int32) int {
	if hashPair(userHash, b.itemHashes[item]) < b.holdBelow {
		return heldOutPart
	}
	return trainPart
}

// countRatings cuts the users into shards, and counts their ratings.
func (b *builder) countRatings() {
	b.shards = inShards(b.team, len(b.users), b.countShard)
	for part := range b.totals {
		b.totals[part] = make([]int, len(b.source.Items))
		for _, s := range b.shards {
			for item, counts := range s.slots {
				b.totals[part][item] += counts[part]
			}
		}
		collective.Sum(b.group, b.totals[part])
	}
	for _, count := range b.totals[trainPart] {
		b.trainSize += count
	}
}

func (b *builder) countShard(from, to int) shard {
	s := shard{from: from, to: to, slots: make([]perPart, len(b.source.Items)), tally: newValueTally()}
	s.values = valueRange{Low: math.MaxFloat32, High: -math.MaxFloat32}
	b.eachRow(&s, func(place int, row *rows.Row) {
		u := &b.users[place]
		u.train = u.all
		for e, item := range row.Items {
			value := row.Values[e]
			if value < s.values.Low || value > s.values.High { // rarely true, and quicker than min and max
				s.values = s.values.union(valueRange{Low: value, High: value})
			}
			part := b.partOf(u.hash, item)
			s.slots[item][part]++
			u.train -= int32(part)
			s.tally.add(value, 1-part)
		}
	})
	return s
}

// eachRow visits the users of a shard. They lie all over the source, so it
// reads a batch before it visits any: the CPU then waits for several cache misses at once.
func (b *builder) eachRow(s *shard, visit func(place int, row *rows.Row)) {
	const batchUsers, cachedItems = 32, 1 << 15
	var batch [batchUsers]rows.Row
	var numbers [batchUsers]int32
	for first := s.from; first < s.to; first += batchUsers {
		users := numbers[:min(batchUsers, s.to-first)]
		for i := range users {
			users[i] = b.users[first+i].source
		}
		b.source.Prefetch(users)
		for i, user := range users {
			b.source.Read(int(user), &batch[i])
			if len(s.slots) > cachedItems {
				kernel.PrefetchEach(b.itemHashes, batch[i].Items)
				kernel.PrefetchEach(s.slots, batch[i].Items)
			}
		}
		for i := range users {
			visit(first+i, &batch[i])
		}
	}
}

// sortItems returns the source's numbers of the items, most rated first. Held-out pairs have no say in the order.
func (b *builder) sortItems() (order []int) {
	counts := b.totals[trainPart]
	for item, count := range counts {
		if count > 0 || b.totals[heldOutPart][item] > 0 || b.listed[item] > 0 {
			order = append(order, item)
		}
	}
	slices.SortFunc(order, func(x, y int) int {
		if counts[x] != counts[y] {
			return counts[y] - counts[x]
		}
		return strings.Compare(b.source.Items[x], b.source.Items[y])
	})
	return order
}
