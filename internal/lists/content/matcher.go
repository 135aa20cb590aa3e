package content

// Matcher scores items by their likeness to some examples, such as the items that
// a user has liked. The zero value has none. It is not safe for concurrent use.
type Matcher struct {
	byTerm  map[int32][]occurrence
	cosines []float32 // by example; zero between calls of Score
}

// occurrence is a term's weight in one example.
type occurrence struct {
	example int32
	weight  float32
}

// Add adds an example.
func (m *Matcher) Add(example Vector) {
	if m.byTerm == nil {
		m.byTerm = map[int32][]occurrence{}
	}
	for _, t := range example {
		m.byTerm[t.term] = append(m.byTerm[t.term], occurrence{example: int32(len(m.cosines)), weight: t.weight})
	}
	m.cosines = append(m.cosines, 0)
}

// Score sums (c + c²) / 2 over the cosine c between v and each example. The square
// prefers an item that is very like a few examples to one a little like many.
func (m *Matcher) Score(v Vector) (score float32) {
	matched := false
	for _, t := range v {
		for _, o := range m.byTerm[t.term] {
			m.cosines[o.example] += t.weight * o.weight
			matched = true
		}
	}
	if !matched {
		return 0
	}
	for _, c := range m.cosines {
		score += (c + c*c) / 2
	}
	clear(m.cosines)
	return score
}
