package neighbors

import "fancl/model/internal/best"

// accumulator sums one row of a table. Between rows all its sums are zero.
type accumulator struct {
	sums    []float32
	sparse  bool    // the row has few pairs, so its items are listed and not searched for
	touched []int32 // if sparse; it may repeat an item
	top     best.Collector
}

func (a *accumulator) grow(items int) {
	if a.sums == nil {
		a.sums = make([]float32, items)
	}
}

func (a *accumulator) start(pairs int) {
	a.sparse = pairs < len(a.sums)
	a.touched = a.touched[:0]
}

// addAll adds one weight to all the items.
func (a *accumulator) addAll(items []int32, weight float32) {
	sums := a.sums
	for _, item := range items {
		sums[item] += weight
	}
	a.touch(items)
}

// addEach adds factor × weights[i] to items[i], and returns the total.
func (a *accumulator) addEach(items []int32, weights []float32, factor float32) (total float32) {
	sums := a.sums
	for i, weight := range weights[:len(items)] {
		sums[items[i]] += factor * weight
		total += weight
	}
	a.touch(items)
	return factor * total
}

func (a *accumulator) touch(items []int32) {
	if a.sparse {
		a.touched = append(a.touched, items...)
	}
}

// finish scales the sums, and returns the best of them other than own.
func (a *accumulator) finish(own int32, rowScale float32, columnScale []float32) []Neighbor {
	a.sums[own] = 0
	a.top.Reset(Kept)
	if a.sparse {
		a.collectTouched(columnScale)
	} else {
		a.collectAll(columnScale)
	}
	kept := a.top.Best()
	row := make([]Neighbor, len(kept))
	for i, entry := range kept {
		row[i] = Neighbor{Item: entry.Item(), Score: entry.Score() * rowScale}
	}
	return row
}

func (a *accumulator) collectTouched(scale []float32) {
	for _, item := range a.touched {
		if score := a.sums[item] * scale[item]; score >= a.top.Floor() {
			a.top.Add(item, score)
		}
		a.sums[item] = 0
	}
}

func (a *accumulator) collectAll(scale []float32) {
	scale = scale[:len(a.sums)]
	for item, sum := range a.sums {
		if score := sum * scale[item]; score >= a.top.Floor() {
			a.top.Add(int32(item), score)
		}
	}
	clear(a.sums)
}
