package model

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"sync"

	"fancl/model/internal/kernel"
)

// Profile is one user, solved from their ratings. It is immutable.
type Profile struct {
	model  *Model
	taste  taste
	items  []int32 // ascending
	values []float32
}

// Reason is the share that one of a user's own ratings has in an item's place on their list.
type Reason struct {
	Item   int32
	Rating float32
	Weight float32 // negative if it counts against the item
}

// Outlier is a rating that a robust model sets aside.
type Outlier struct {
	Item             int32
	Rating, Expected float32
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// Profile solves a user from their ratings, in any order. Item numbers that m
// lacks are ignored. Neither slice is kept.
func (m *Model) Profile(items []int32, values []float32) *Profile {
	p := m.unsolved(items, values)
	p.solve(true)
	return p
}

// unsolved sorts the ratings by item, so that their order cannot change a sum.
func (m *Model) unsolved(items []int32, values []float32) *Profile {
	p := &Profile{model: m, items: make([]int32, 0, len(items)), values: make([]float32, 0, len(items))}
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	byItem := grown(&s.products, len(m.items))
	for e, item := range items {
		if m.has(item) && !math.IsNaN(float64(values[e]-values[e])) {
			p.items, byItem[item] = append(p.items, item), values[e]
		}
	}
	p.items = sortedSet(p.items, len(m.items))
	for _, item := range p.items {
		p.values = append(p.values, byItem[item])
	}
	return p
}

// sortedSet sorts numbers below limit in place, and drops repeats. Where they are
// dense enough, marking bits is several times faster than comparing.
func sortedSet(numbers []int32, limit int) []int32 {
	const words = 512
	if limit > 64*min(words, 4*len(numbers)) {
		slices.Sort(numbers)
		return slices.Compact(numbers)
	}
	var marks [words]uint64
	for _, n := range numbers {
		marks[n/64] |= 1 << (n % 64)
	}
	numbers = numbers[:0]
	for i, word := range marks[:(limit+63)/64] {
		for ; word != 0; word &= word - 1 {
			numbers = append(numbers, int32(64*i+bits.TrailingZeros64(word)))
		}
	}
	return numbers
}

func (p *Profile) standardValues(s *scratch) []float32 {
	// A visitor's ratings may lie far outside the scale that the model knows.
	const farthest = 1000
	standard := grown(&s.standard, len(p.values))
	for e, value := range p.values {
		standard[e] = min(max(p.model.scale.standard(value), -farthest), farthest)
	}
	return standard
}

func (p *Profile) solve(withInterest bool) {
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	standard := p.standardValues(s)
	vector := func(pt *part) []float32 {
		x := kernel.Aligned(pt.basis.Stride())
		pt.solveUser(s, x, p.items, standard, fullEffort)
		return x
	}
	if p.model.rating != nil {
		p.taste.rating = vector(p.model.rating)
	}
	if withInterest && p.model.interest != nil && p.Personal() {
		if x := vector(p.model.interest); length(x) > 0 {
			p.taste.interest = x
		}
	}
}

// Personal reports whether any rating went into p. If not, it predicts item means and lists popular items.
func (p *Profile) Personal() bool { return len(p.items) > 0 }

// Predict returns the predicted rating, or 0 with implicit feedback. An item
// number that the model lacks stands for an item that nobody has rated.
func (p *Profile) Predict(item int32) float32 {
	if p.model.rating == nil {
		return 0
	}
	if !p.model.has(item) {
		item = int32(len(p.model.items))
	}
	return p.model.scale.rating(p.model.standardRating(p.taste, item))
}

// PredictNew predicts an item that the model lacks from the count and mean of its ratings so far.
func (p *Profile) PredictNew(count int, mean float64) float32 {
	const priorRatings = 4 // about a rating's noise over the variance of items' means
	m := p.model
	if m.rating == nil || count <= 0 {
		return p.Predict(-1)
	}
	unrated, belief := int32(len(m.items)), float32(count)/float32(count+priorRatings)
	typical := m.rating.product(m.typicalUser, unrated) + m.rating.bias[unrated]
	return m.scale.rating(m.standardRating(p.taste, unrated) + belief*(m.scale.standard(float32(mean))-typical))
}

// Score returns an item of the model as Top would list it.
func (p *Profile) Score(item int32) Scored {
	if !p.model.has(item) {
		return Scored{Item: item, Rating: p.Predict(item)}
	}
	var interest [1]float32
	p.model.interests(interest[:], p.taste, []int32{item})
	return p.model.scored(p.taste, item, interest[0], false)
}

// Top returns the best items, by score, then predicted rating, then id. It is exact.
func (p *Profile) Top(q Query) []Scored {
	if slices.ContainsFunc(q.Candidates, p.model.lacks) {
		q.Candidates = slices.DeleteFunc(slices.Clone(q.Candidates), p.model.lacks)
	}
	q.ByRating = q.ByRating && p.model.rating != nil
	return p.model.top(p.taste, q, func(item int32) bool {
		_, found := slices.BinarySearch(p.items, item)
		return found
	})
}

// Explain weighs each of p's ratings for item, heaviest first. The row solve is
// linear in its targets, so the weights add up to the item's score where that is
// positive. Without an interest model they are shares of the predicted rating.
func (p *Profile) Explain(item int32) []Reason {
	m := p.model
	if !m.has(item) {
		return nil
	}
	pt, factor := m.interest, float32(1)
	if pt == nil {
		pt, factor = m.rating, float32(m.scale.spread)
	} else if m.rating != nil {
		factor = m.appeal(m.standardRating(p.taste, item))
	}
	if pt.loss.interest {
		factor *= pt.gains[item]
	}
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	r := pt.user(s, p.items, p.standardValues(s))
	t, w := pt.loss.terms(s, r, pt.bias)
	// With the item's vector as the only target, the solve gives each entry's leverage on it.
	kernel.Axpby(1/r.d, pt.basis.Row(int(item)), 0, r.centre)
	leverage, shares := kernel.Aligned(len(r.centre)), make([]float32, len(t))
	pt.descend(s, leverage, r, shares, w, fullEffort)
	kernel.Dots(shares, leverage, pt.basis.Data, r.index)
	reasons := make([]Reason, len(t))
	for e := range reasons {
		reasons[e] = Reason{Item: p.items[e], Rating: p.values[e], Weight: factor * t[e] * shares[e]}
	}
	slices.SortStableFunc(reasons, func(a, b Reason) int { return cmp.Compare(b.Weight, a.Weight) })
	return reasons
}

// Outliers lists p's ratings that the outlier term takes most of. Only a robust model has any.
func (p *Profile) Outliers() (outliers []Outlier) {
	m := p.model
	if m.rating == nil || !m.rating.loss.robust {
		return nil
	}
	for e, value := range p.standardValues(new(scratch)) {
		if expected := m.standardRating(p.taste, p.items[e]); trust(value-expected) < 0.4 {
			outliers = append(outliers, Outlier{Item: p.items[e], Rating: p.values[e], Expected: m.scale.rating(expected)})
		}
	}
	return outliers
}

// Factors returns the user's row of U and their bias. See [Model.ItemFactors].
func (p *Profile) Factors() (u []float32, bias float32) {
	m, x := p.model, p.taste.rating
	if m.rating == nil {
		x = p.taste.interest
	}
	u = turn(x, m.toU)
	return u[:len(m.sigma)], u[len(m.sigma)]
}

// Bytes estimates the memory that p holds.
func (p *Profile) Bytes() int {
	return 128 + 4*(cap(p.taste.rating)+cap(p.taste.interest)+2*len(p.items))
}
