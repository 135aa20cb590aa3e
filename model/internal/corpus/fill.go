package corpus

import (
	"slices"

	"fancl/internal/support/hugepages"
	"fancl/internal/training/rows"
	"fancl/model/internal/csr"
)

// splitMatrix is one side's rows, and their two parts.
type splitMatrix struct {
	all, train, heldOut *Matrix
}

func newSplitMatrix(cols int, offsets, trainCounts []int, index []int32, values []Value) (splitMatrix, error) {
	all, err := csr.New(cols, offsets, index, values)
	if err != nil {
		return splitMatrix{}, err
	}
	train, heldOut := all.Split(trainCounts)
	return splitMatrix{all: all, train: train, heldOut: heldOut}, nil
}

func makeEntries(n int) (index []int32, values []Value) {
	return hugepages.Make[int32](n, n), hugepages.Make[Value](n, n)
}

// assignSlots turns the shards' counts into places in the matrix by item. It returns
// the offsets of its rows, and the length of each row's first part.
func (b *builder) assignSlots(order []int) (offsets, trainCounts []int) {
	offsets = make([]int, 1, len(order)+2)
	trainCounts = make([]int, len(order)+1)
	next := 0
	for row, item := range order {
		for _, s := range b.shards {
			trainCounts[row] += s.slots[item][trainPart]
		}
		for _, part := range [...]int{trainPart, heldOutPart} {
			for _, s := range b.shards {
				count := s.slots[item][part]
				s.slots[item][part] = next
				next += count
			}
		}
		offsets = append(offsets, next)
	}
	return append(offsets, next), trainCounts // with the empty row of the unseen item
}

// fillByItem copies the source into rows by item. Users ascend within each part of a row.
func (b *builder) fillByItem(order []int, scale *Scale) (splitMatrix, error) {
	offsets, trainCounts := b.assignSlots(order)
	index, values := makeEntries(offsets[len(offsets)-1])
	b.team.Each(len(b.shards), func(_, n int) {
		s := b.shards[n]
		entries := scatter{index: index, values: values}
		defer entries.flush()
		b.eachRow(&s, func(row int, ratings *rows.Row) {
			u := b.users[row]
			for e, item := range ratings.Items {
				slot := &s.slots[item][b.partOf(u.hash, item)]
				entries.put(*slot, int32(row), scale.value(ratings.Values[e]))
				*slot++
			}
		})
	})
	return newSplitMatrix(len(b.users), offsets, trainCounts, index, values)
}

// fillByUser transposes the rows by item. It takes a block of users at a
// time, so that the places being written stay in the cache.
func (b *builder) fillByUser(byItem splitMatrix) (splitMatrix, error) {
	const blockUsers, minEntriesPerSearch = 1024, 32
	items, users := byItem.all.Dims()
	offsets, trainCounts := make([]int, users+1), make([]int, users)
	for row, u := range b.users {
		offsets[row+1] = offsets[row] + int(u.all)
		trainCounts[row] = int(u.train)
	}
	size := offsets[users]
	index, values := makeEntries(size)
	slots := slices.Clone(offsets)
	blocks := max(b.team.Size(), min(users/blockUsers, size/(minEntriesPerSearch*items)))
	b.team.Each(blocks, func(_, block int) {
		first, end := int32(users*block/blocks), int32(users*(block+1)/blocks)
		entries := scatter{index: index, values: values}
		defer entries.flush()
		for _, part := range []*Matrix{byItem.train, byItem.heldOut} {
			for item := range items {
				raters, ratings := part.Row(item)
				start, _ := slices.BinarySearch(raters, first)
				for e := start; e < len(raters) && raters[e] < end; e++ {
					slot := &slots[raters[e]]
					entries.put(*slot, int32(item), ratings[e])
					*slot++
				}
			}
		}
	})
	return newSplitMatrix(items, offsets, trainCounts, index, values)
}
