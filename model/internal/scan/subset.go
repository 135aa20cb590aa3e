package scan

import (
	"math/bits"
	"slices"
)

// Subset is some of a catalog's items. It is immutable. A nil Subset stands for all of them.
type Subset struct {
	lacking []uint64 // a bit for each item

	// A narrow subset has its own orders, as it is quicker to read its few vectors than the whole sketch.
	narrow               bool
	byNorm, byPopularity []int32
}

// Subset returns the items that keeps accepts.
func (c *Catalog) Subset(keeps func(item int32) bool) *Subset {
	lacking := make([]uint64, (len(c.IDs)+63)/64)
	for item := range int32(len(c.IDs)) {
		if !keeps(item) {
			lacking[item/64] |= 1 << (item % 64)
		}
	}
	return c.without(lacking)
}

// Revised returns a subset in which keeps has judged some items again. That is s itself if no verdict has changed.
func (c *Catalog) Revised(s *Subset, items []int32, keeps func(item int32) bool) *Subset {
	lacking := slices.Clone(s.lacking)
	for _, item := range items {
		if keeps(item) {
			lacking[item/64] &^= 1 << (item % 64)
		} else {
			lacking[item/64] |= 1 << (item % 64)
		}
	}
	if slices.Equal(lacking, s.lacking) {
		return s
	}
	return c.without(lacking)
}

func (c *Catalog) without(lacking []uint64) *Subset {
	const narrowShare = 16 // a vector takes eight times its sketch's memory, and is not read in order
	size := len(c.IDs)
	for _, word := range lacking {
		size -= bits.OnesCount64(word)
	}
	s := &Subset{lacking: lacking, narrow: size*narrowShare <= len(c.IDs)}
	if s.narrow {
		s.byNorm = s.within(c.byNorm)
		s.byPopularity = s.within(c.byPopularity)
	}
	return s
}

func (s *Subset) within(order []int32) (kept []int32) {
	for _, item := range order {
		if !s.Lacks(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// Lacks reports whether an item of the catalog is left out. It is false of any other item.
func (s *Subset) Lacks(item int32) bool {
	word := uint(item) / 64
	return s != nil && word < uint(len(s.lacking)) && s.lacking[word]>>(uint(item)%64)&1 != 0
}

func (s *Subset) isNarrow() bool { return s != nil && s.narrow }

// normOrder returns items by falling norm, among which are all of a subset. If they are the whole
// catalog, the sketch has the same order.
func (c *Catalog) normOrder(among *Subset) (order []int32, sketched bool) {
	if among.isNarrow() {
		return among.byNorm, false
	}
	return c.byNorm, true
}

// popularOrder returns items by falling popularity, among which are all of a subset.
func (c *Catalog) popularOrder(among *Subset) []int32 {
	if among.isNarrow() {
		return among.byPopularity
	}
	return c.byPopularity
}
