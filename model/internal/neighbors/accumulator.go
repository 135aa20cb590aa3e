package neighbors

import (
	"encoding/binary"
	"slices"

	"fancl/internal/support/best"
)

// weight is a fixed-point number. So a sum is the same in any order, and however workers share it out.
// A sum of a row's pairs is at most about 8 for each occurrence, which leaves room to spare.
type weight int32

const one = 1 << 18

func toWeight(x float64) weight { return weight(x*one + 0.5) }

// accumulator sums one row of a table. Between rows all its sums are zero.
type accumulator struct {
	sums    []weight
	sparse  bool    // the row has few pairs, so its items are listed and not searched for
	touched []int32 // if sparse; it may repeat an item
	windows []window
	top     best.Collector[best.Entry]
	fetched int32
	_       [64]byte // keeps the next accumulator off this one's cache line
}

// start begins a row of about so many pairs.
func (a *accumulator) start(items, pairs int) {
	if a.sums == nil {
		a.sums = make([]weight, items)
	}
	a.sparse = 4*pairs < items
	a.touched = a.touched[:0]
}

// addAll adds one weight to all the items.
func (a *accumulator) addAll(items []int32, w weight) {
	sums := a.sums
	a.touch(items)
	for ; len(items) >= 4; items = items[4:] {
		sums[items[0]] += w
		sums[items[1]] += w
		sums[items[2]] += w
		sums[items[3]] += w
	}
	for _, item := range items {
		sums[item] += w
	}
}

// addEach adds factor × weights[i] to items[i], and returns the total.
func (a *accumulator) addEach(items []int32, weights []weight, factor weight) (total weight) {
	sums := a.sums
	for i, w := range weights[:len(items)] {
		w = weight(int64(w) * int64(factor) / one)
		sums[items[i]] += w
		total += w
	}
	a.touch(items)
	return total
}

// set replaces one item's sum.
func (a *accumulator) set(item int32, sum weight) {
	a.sums[item] = sum
	a.touch([]int32{item})
}

func (a *accumulator) touch(items []int32) {
	if a.sparse {
		a.touched = append(a.touched, items...)
	}
}

// A sum travels between workers as four bytes of its item, and four of its weight.
const sumSize = 8

// pack appends the sums that are not zero to a message, and ends the row.
func (a *accumulator) pack(message []byte) []byte {
	if !a.sparse {
		return a.packAll(message)
	}
	for _, item := range a.touched {
		if sum := a.sums[item]; sum != 0 {
			message = binary.LittleEndian.AppendUint64(message, packSum(item, sum))
			a.sums[item] = 0
		}
	}
	return message
}

// packAll writes every sum and moves past those that are not zero, as a branch would often be mispredicted.
func (a *accumulator) packAll(message []byte) []byte {
	end := len(message)
	message = slices.Grow(message, sumSize*len(a.sums))
	room := message[:cap(message)]
	for item, sum := range a.sums {
		binary.LittleEndian.PutUint64(room[end:], packSum(int32(item), sum))
		end += sumSize * int(min(uint32(sum), 1))
	}
	clear(a.sums)
	return room[:end]
}

func packSum(item int32, sum weight) uint64 { return uint64(item) | uint64(sum)<<32 }

// addPacked adds what another worker has packed.
func (a *accumulator) addPacked(message []byte) {
	for ; len(message) >= sumSize; message = message[sumSize:] {
		packed := binary.LittleEndian.Uint64(message)
		a.sums[int32(packed)] += weight(packed >> 32)
		if a.sparse {
			a.touched = append(a.touched, int32(packed))
		}
	}
}

// finish scales the sums, appends the best n of them to a row, and ends it.
func (a *accumulator) finish(row []Neighbor, n int, rowScale float32, columnScale []float32) []Neighbor {
	best.ResetEntries(&a.top, n)
	if a.sparse {
		a.collectTouched(columnScale)
	} else {
		a.collectAll(columnScale)
	}
	for _, entry := range a.top.Sorted() {
		row = append(row, Neighbor{Item: entry.Item(), Score: rounded(entry.Score() * rowScale)})
	}
	return row
}

func (a *accumulator) collectTouched(scale []float32) {
	for _, item := range a.touched {
		score := float32(a.sums[item]) * scale[item]
		if score >= a.top.Floor().Score() {
			a.top.Add(best.NewEntry(item, score))
		}
		a.sums[item] = 0
	}
}

func (a *accumulator) collectAll(scale []float32) {
	scale = scale[:len(a.sums)]
	floor := a.top.Floor().Score()
	for item, sum := range a.sums {
		score := float32(sum) * scale[item]
		if score >= floor {
			a.top.Add(best.NewEntry(int32(item), score))
			floor = a.top.Floor().Score()
		}
	}
	clear(a.sums)
}
