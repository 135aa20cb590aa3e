package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"fancl/model/dense"
	"fancl/model/sparse"
)

// The two sides of the matrix, as indexes of every pair of things.
const (
	userSide = 0
	itemSide = 1
)

// views is one set of ratings, by user and by item.
type views [2]*sparse.Matrix

// corpus is Ratings in an order that depends only on their ids: users by hash,
// so that any prefix is a random sample, and items by falling count, for the
// cache. One more item with no ratings stands for all that a model has not seen.
type corpus struct {
	items           []string
	all, kept, held views // held-out entries end each row, so all three share storage
	scale           scale
}

// placed is a user or an item with its number in Ratings.
type placed struct {
	source int32
	hash   uint64
}

// layout builds a corpus.
type layout struct {
	Ratings
	team       *dense.Team
	holdBelow  uint64
	users      []placed
	itemHashes []uint64
}

func hashID(id string) uint64 {
	h := uint64(14695981039346656037)
	for i := range len(id) {
		h = (h ^ uint64(id[i])) * 1099511628211
	}
	h = (h ^ h>>32) * 0x9e3779b97f4a7c15
	return h ^ h>>29
}

// part returns 1 if the pair is held out, else 0. It must never change: stored
// twins have seen all other pairs.
func (l *layout) part(userHash uint64, item int32) int {
	h := (userHash + l.itemHashes[item]*0xbf58476d1ce4e5b9) * 0x94d049bb133111eb
	if (h^h>>32)*0x9e3779b97f4a7c15 < l.holdBelow {
		return 1
	}
	return 0
}

func (r Ratings) count() (int, error) {
	if len(r.Index) != len(r.Users) || len(r.Values) != len(r.Users) {
		return 0, errors.New("model: Ratings needs an Index and Values for each of its Users")
	}
	total := 0
	for u, index := range r.Index {
		if len(index) != len(r.Values[u]) {
			return 0, fmt.Errorf("model: user %q has %d items but %d values", r.Users[u], len(index), len(r.Values[u]))
		}
		total += len(index)
	}
	return total, nil
}

func newCorpus(team *dense.Team, r Ratings, holdShare float64, o Options) (*corpus, error) {
	l := &layout{Ratings: r, team: team, holdBelow: uint64(holdShare * math.MaxUint64)}
	for _, id := range r.Items {
		l.itemHashes = append(l.itemHashes, hashID(id))
	}
	for u, id := range r.Users {
		if len(r.Index[u]) > 0 {
			l.users = append(l.users, placed{int32(u), hashID(id)})
		}
	}
	slices.SortFunc(l.users, func(a, b placed) int {
		if a.hash != b.hash {
			return cmp.Compare(a.hash, b.hash)
		}
		return strings.Compare(r.Users[a.source], r.Users[b.source])
	})
	shares, err := l.tally()
	if err != nil {
		return nil, err
	}
	c := &corpus{}
	if err := l.byItem(c, shares); err != nil {
		return nil, err
	}
	if c.kept[itemSide].Len() == 0 {
		return nil, ErrTooLittleData
	}
	c.scale = measureScale(team, c.kept[itemSide], o)
	c.scale.low, c.scale.high = math.Inf(1), math.Inf(-1)
	for _, s := range shares {
		c.scale.low, c.scale.high = min(c.scale.low, float64(s.low)), max(c.scale.high, float64(s.high))
	}
	c.all[itemSide].SumRows(team, func(_, item int) float64 {
		_, values := c.all[itemSide].Row(item)
		for e, v := range values {
			values[e] = c.scale.standard(v)
		}
		return 0
	})
	return c, l.byUser(c, shares)
}

// share is one goroutine's run of users.
type share struct {
	from, to  int
	perItem   []int // kept and held counts by source item; later, where the next of each goes
	kept      []int // by user
	low, high float32
	err       error
}

func (l *layout) tally() ([]share, error) {
	shares := make([]share, min(l.team.Size(), 8))
	l.team.Each(len(shares), func(_, n int) {
		s := share{from: len(l.users) * n / len(shares), to: len(l.users) * (n + 1) / len(shares),
			perItem: make([]int, 2*len(l.Items)), low: math.MaxFloat32, high: -math.MaxFloat32}
		for _, user := range l.users[s.from:s.to] {
			values, held := l.Values[user.source], 0
			for e, item := range l.Index[user.source] {
				if v := values[e]; !(v >= s.low && v <= s.high) || uint(item) >= uint(len(l.Items)) {
					if v-v != 0 || uint(item) >= uint(len(l.Items)) {
						shares[n].err = fmt.Errorf("model: user %q has the value %v for item number %d of %d; it must be finite, and the item in Items",
							l.Users[user.source], v, item, len(l.Items))
						return
					}
					s.low, s.high = min(s.low, v), max(s.high, v)
				}
				part := l.part(user.hash, item)
				s.perItem[2*int(item)+part]++
				held += part
			}
			s.kept = append(s.kept, len(values)-held)
		}
		shares[n] = s
	})
	for _, s := range shares {
		if s.err != nil {
			return nil, s.err
		}
	}
	return shares, nil
}

func (l *layout) byItem(c *corpus, shares []share) (err error) {
	totals := make([]int, 2*len(l.Items))
	for _, s := range shares {
		for i, n := range s.perItem {
			totals[i] += n
		}
	}
	var order []int
	for item := range l.Items {
		if totals[2*item]+totals[2*item+1] > 0 {
			order = append(order, item)
		}
	}
	slices.SortFunc(order, func(a, b int) int {
		if totals[2*a] != totals[2*b] {
			return totals[2*b] - totals[2*a]
		}
		return strings.Compare(l.Items[a], l.Items[b])
	})
	offsets, heads, next := make([]int, len(order)+2), make([]int, len(order)+1), 0
	for i, item := range order {
		for part := 2 * item; part < 2*item+2; part++ {
			for _, s := range shares {
				s.perItem[part], next = next, next+s.perItem[part]
			}
		}
		c.items, heads[i], offsets[i+1] = append(c.items, l.Items[item]), totals[2*item], next
	}
	offsets[len(order)+1] = next

	index, values := make([]int32, next), make([]float32, next)
	l.team.Each(len(shares), func(_, n int) {
		s := shares[n]
		for u := s.from; u < s.to; u++ {
			user := l.users[u]
			own := l.Values[user.source]
			for e, item := range l.Index[user.source] {
				at := &s.perItem[2*int(item)+l.part(user.hash, item)]
				index[*at], values[*at] = int32(u), own[e]
				*at++
			}
		}
	})
	if c.all[itemSide], err = sparse.New(len(l.users), offsets, index, values); err == nil {
		c.kept[itemSide], c.held[itemSide] = c.all[itemSide].Split(heads)
	}
	return err
}

// byUser transposes the items' rows, a block of users at a time so that the
// places being written stay in the cache.
func (l *layout) byUser(c *corpus, shares []share) (err error) {
	users, items, size := len(l.users), len(c.items), c.all[itemSide].Len()
	var heads []int
	for _, s := range shares {
		heads = append(heads, s.kept...)
	}
	offsets := make([]int, users+1)
	for u, user := range l.users {
		offsets[u+1] = offsets[u] + len(l.Index[user.source])
	}
	index, values, next := make([]int32, size), make([]float32, size), slices.Clone(offsets)
	blocks := max(l.team.Size(), min(users/1024, size/(32*items)))
	l.team.Each(blocks, func(_, block int) {
		first, end := int32(users*block/blocks), int32(users*(block+1)/blocks)
		for _, part := range []*sparse.Matrix{c.kept[itemSide], c.held[itemSide]} {
			for item := range items {
				raters, ratings := part.Row(item)
				for e, _ := slices.BinarySearch(raters, first); e < len(raters) && raters[e] < end; e++ {
					at := &next[raters[e]]
					index[*at], values[*at] = int32(item), ratings[e]
					*at++
				}
			}
		}
	})
	if c.all[userSide], err = sparse.New(items+1, offsets, index, values); err == nil {
		c.kept[userSide], c.held[userSide] = c.all[userSide].Split(heads)
	}
	return err
}
