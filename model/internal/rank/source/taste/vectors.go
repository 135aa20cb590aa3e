package taste

import (
	"fancl/model/internal/factor"
	"fancl/model/internal/kernel"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/timeline"
)

func (b *buffers) resetRow() {
	b.items = b.items[:0]
	b.values = b.values[:0]
}

func (b *buffers) addToRow(item int32, value float32) {
	b.items = append(b.items, item)
	b.values = append(b.values, value)
}

// readRow sets b's row to the user's items that the factors have, and returns their values in the standard unit.
func (f *fitted) readRow(b *buffers, u *source.User) (standard []float32) {
	b.resetRow()
	for _, owned := range u.Own {
		if f.Knows(owned.Item) {
			b.addToRow(owned.Item, owned.Value)
		}
	}
	return f.Catalog.StandardValues(&b.scratch, b.values)
}

// solveInterest returns the vector that aims at the user's preference for each of their items, or nil if they have none.
func (f *fitted) solveInterest(b *buffers, u *source.User) []float32 {
	standard := f.readRow(b, u)
	if f.HasRatings() {
		loss := f.Catalog.Interest.Loss()
		for i, value := range b.values {
			standard[i] = loss.ValueAimingAt(f.Preference(value))
		}
	}
	return unlessZero(f.Catalog.Interest.SolveUser(&b.scratch, b.items, standard))
}

// solveSteady returns the vector of sort=taste, which rests on all of the user's ratings and so varies
// less by chance than one that aims at preferences. That matters where no order of events helps.
// It is scaled to agree with the user's unit on their best items, and is nil if those are too few.
func (u *reading) solveSteady(b *buffers, user *source.User, top []int32) []float32 {
	if len(top) < source.UnitItems {
		return nil
	}
	standard := u.readRow(b, user)
	x := u.Catalog.Interest.SolveUser(&b.scratch, b.items, standard)
	var interests [source.UnitItems]float32
	u.Catalog.Interest.Interests(interests[:], x, top[:source.UnitItems])
	var unit float32
	for _, interest := range interests {
		unit += interest / source.UnitItems
	}
	if unit <= 0 {
		return nil
	}
	kernel.Axpby(0, x, u.units[featureInterest]/unit, x)
	return x
}

// blendDisliked returns the interest vector of the items that the user rated below neutral.
func (f *fitted) blendDisliked(b *buffers, u *source.User) []float32 {
	b.resetRow()
	for _, owned := range u.Own {
		preference := f.Preference(owned.Value)
		if preference < source.Neutral && f.Knows(owned.Item) {
			b.addToRow(owned.Item, 1-preference)
		}
	}
	return f.blendRow(b)
}

// blendLatest returns the interest vector of the latest events.
func (f *fitted) blendLatest(b *buffers, history []timeline.Event, halfLife float64) []float32 {
	const leastWeight = 1e-3
	b.resetRow()
	for back, weight := range source.Decay(history, halfLife, blendedEvents) {
		if weight <= leastWeight {
			break
		}
		event := history[len(history)-1-back]
		preference := f.Preference(event.Value)
		if preference > 0 && f.Knows(event.Item) {
			b.addToRow(event.Item, preference*weight)
		}
	}
	return f.blendRow(b)
}

// blendRow returns the sum of the vectors of the row's items, each times its value, or nil for none.
// The vectors are whitened, so this is near what a solve would give, at a small part of its cost.
// Each is taken at length 1, so that a hit does not outweigh a rare item.
func (f *fitted) blendRow(b *buffers) []float32 {
	const leastLength = 1e-4
	if len(b.items) == 0 {
		return nil
	}
	interest := f.Catalog.Interest
	for i, item := range b.items {
		b.values[i] /= f.Catalog.Length(item)/interest.Gain(item) + leastLength
	}
	x := kernel.Aligned(interest.Basis().Stride())
	kernel.Gather(x, interest.Basis().Data, b.items, b.values)
	return unlessZero(x)
}

func unlessZero(x []float32) []float32 {
	if factor.Norm(x) > 0 {
		return x
	}
	return nil
}
