package model

import (
	"math/bits"
	"slices"
	"sync"

	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/scan"
)

// Profile is one user, solved from their ratings. It is immutable.
type Profile struct {
	model   *Model
	taste   scan.Taste
	items   []int32 // ascending
	values  []float32
	ignored []int32 // ascending: rated, but with a stray or an implicit 0, so they say nothing of taste
}

// Scored is an item in a list.
type Scored struct {
	Item   int32
	Score  float32
	Rating float32 // predicted; zero with implicit feedback and in Similar
}

func fromScan(list []scan.Scored) []Scored {
	converted := make([]Scored, len(list))
	for i, scored := range list {
		converted[i] = Scored(scored)
	}
	return converted
}

// Query asks for a list.
type Query struct {
	N            int
	IncludeRated bool                  // keep the items that the profile has rated
	Skip         func(item int32) bool // if not nil, other items to leave out
	Among        *Subset               // if not nil, the model's other items are left out too
	Candidates   []int32               // if not nil, the only items to rank, each listed once
	MinRating    *float64              // if not nil, the lowest predicted rating to list
	ByRating     bool                  // score by predicted rating alone, and order by it before it is clipped
	Done         <-chan struct{}       // if not nil: once it is closed, the search gives up, and its list is partial
}

// skips reports whether Skip or Among leaves an item out.
func (q *Query) skips(item int32) bool {
	return q.Among.items().Lacks(item) || q.Skip != nil && q.Skip(item)
}

// scratches holds the buffers of row solves, so that a query allocates little.
var scratches = sync.Pool{New: func() any { return new(factor.Scratch) }}

// Profile solves a user from their ratings, in any order. Item numbers that m
// lacks are ignored. A stray or an implicit 0 only marks its item as rated.
// Neither slice is kept.
func (m *Model) Profile(items []int32, values []float32) *Profile {
	s := scratches.Get().(*factor.Scratch)
	defer scratches.Put(s)
	p := m.unsolvedProfile(s, items, values)
	standard := p.standardValues(s)
	p.solveRating(s, standard)
	p.solveInterest(s, standard)
	return p
}

// unsolvedProfile sorts the ratings by item, so that their order cannot change a sum.
func (m *Model) unsolvedProfile(s *factor.Scratch, items []int32, values []float32) *Profile {
	p := &Profile{model: m, items: make([]int32, 0, len(items))}
	byItem := s.Products.Take(len(m.catalog.IDs))
	for e, item := range items {
		switch {
		case m.lacks(item):
		case m.catalog.Scale.Limits.Contain(values[e]):
			p.items = append(p.items, item)
			byItem[item] = values[e]
		case corpus.IsFinite(values[e]):
			p.ignored = append(p.ignored, item)
		}
	}
	slices.Sort(p.ignored)
	p.items = sortedSet(p.items, len(byItem))
	p.values = make([]float32, len(p.items))
	for e, item := range p.items {
		p.values[e] = byItem[item]
	}
	return p
}

// sortedSet sorts numbers below limit in place, and drops repeats. Where they are
// dense enough, marking bits is several times faster than comparing.
func sortedSet(numbers []int32, limit int) []int32 {
	const wordsPerNumber, wordsOnStack = 4, 512
	words := (limit + 63) / 64
	if words > wordsPerNumber*len(numbers) {
		slices.Sort(numbers)
		return slices.Compact(numbers)
	}
	marks := make([]uint64, wordsOnStack)
	if words > wordsOnStack {
		marks = make([]uint64, words)
	}
	for _, n := range numbers {
		marks[n/64] |= 1 << (n % 64)
	}
	numbers = numbers[:0]
	for i, word := range marks[:words] {
		for word != 0 {
			numbers = append(numbers, int32(64*i+bits.TrailingZeros64(word)))
			word &= word - 1 // clears the lowest bit
		}
	}
	return numbers
}

// standardValues returns p's ratings in the standard unit, in s.Products.
func (p *Profile) standardValues(s *factor.Scratch) []float32 {
	return p.model.catalog.StandardValues(s, p.values)
}

func (p *Profile) solveRating(s *factor.Scratch, standard []float32) {
	p.taste.Rating = p.model.catalog.SolveRating(s, p.items, standard)
}

// solveInterest leaves the vector nil if the ratings show no interest in anything.
func (p *Profile) solveInterest(s *factor.Scratch, standard []float32) {
	interest := p.model.catalog.Interest
	if interest == nil || !p.Personal() {
		return
	}
	x := interest.SolveUser(s, p.items, standard)
	if factor.Norm(x) > 0 {
		p.taste.Interest = x
	}
}

// Personal reports whether any rating went into p. If not, it predicts item means and lists popular items.
func (p *Profile) Personal() bool { return len(p.items) > 0 }

func (p *Profile) hasRated(item int32) bool {
	_, fitted := slices.BinarySearch(p.items, item)
	_, ignored := slices.BinarySearch(p.ignored, item)
	return fitted || ignored
}

// Predict returns the predicted rating, or 0 with implicit feedback. An item
// number that the model lacks stands for an item that nobody has rated.
func (p *Profile) Predict(item int32) float32 {
	catalog := &p.model.catalog
	if catalog.Rating == nil {
		return 0
	}
	if p.model.lacks(item) {
		item = p.model.unseen()
	}
	return catalog.Scale.Rating(catalog.Rating.Predict(p.taste.Rating, item))
}

// PredictNew predicts an item that the model lacks from the count and mean of its ratings so far.
func (p *Profile) PredictNew(count int, mean float64) float32 {
	const priorRatings = 4 // about a rating's noise over the variance of items' means
	m := p.model
	rating, scale := m.catalog.Rating, m.catalog.Scale
	if rating == nil || count <= 0 {
		return p.Predict(-1)
	}
	belief := float32(count) / float32(count+priorRatings)
	aboveTypical := scale.Standard(float32(mean)) - rating.Predict(m.typicalUser, m.unseen())
	return scale.Rating(rating.Predict(p.taste.Rating, m.unseen()) + belief*aboveTypical)
}

// listTaste returns the vectors from which p's lists are made.
func (p *Profile) listTaste() scan.Taste {
	if p.model.validation.PopularLists {
		return scan.Taste{Rating: p.taste.Rating}
	}
	return p.taste
}

// Score returns an item of the model as Top would list it.
func (p *Profile) Score(item int32) Scored {
	if p.model.lacks(item) {
		return Scored{Item: item, Rating: p.Predict(item)}
	}
	return Scored(p.model.catalog.Score(p.listTaste(), item))
}

// Top returns the best items, by score, then predicted rating, then id. It is exact.
func (p *Profile) Top(q Query) []Scored {
	m := p.model
	query := scan.Query{
		N:          q.N,
		Skip:       q.Skip,
		Among:      q.Among.items(),
		Candidates: q.Candidates,
		MinRating:  q.MinRating,
		Done:       q.Done,
		ByRating:   q.ByRating && m.catalog.Rating != nil,
	}
	if slices.ContainsFunc(q.Candidates, m.lacks) {
		query.Candidates = slices.DeleteFunc(slices.Clone(q.Candidates), m.lacks)
	}
	if !q.IncludeRated {
		query.Skip = func(item int32) bool { return p.hasRated(item) || q.Skip != nil && q.Skip(item) }
	}
	return fromScan(m.catalog.Top(p.listTaste(), query))
}

// Factors returns the user's row of U and their bias. See [Model.ItemFactors].
func (p *Profile) Factors() (u []float32, bias float32) {
	if p.model.catalog.Rating == nil {
		return p.model.svd.User(p.taste.Interest)
	}
	return p.model.svd.User(p.taste.Rating)
}

// Bytes estimates the memory that p holds.
func (p *Profile) Bytes() int {
	return 128 + 4*(cap(p.taste.Rating)+cap(p.taste.Interest)+2*len(p.items)+cap(p.ignored))
}
