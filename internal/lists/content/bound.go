package content

import (
	"math"
	"math/bits"
)

// Bound tells quickly that an item cannot match well. It has a slot for each
// of the examples' terms. Terms that share a slot only make the bound looser.
type Bound []termBound

// termBound describes a term's weights over all examples.
type termBound struct {
	term        int32 // or anyTerm, if several share the slot
	sum, length float32
}

const anyTerm = -1

// Bound returns a bound for the examples that m has now.
func (m *Matcher) Bound() Bound {
	const slotsPerTerm = 16
	b := make(Bound, 1<<bits.Len(uint(slotsPerTerm*len(m.byTerm))))
	for term, occurrences := range m.byTerm {
		var sum, squares float32
		for _, o := range occurrences {
			sum += o.weight
			squares += o.weight * o.weight
		}
		slot := b.slot(term)
		if slot.sum == 0 {
			slot.term = term
		} else {
			slot.term = anyTerm
		}
		slot.sum = max(slot.sum, sum)
		slot.length = max(slot.length, float32(math.Sqrt(float64(squares))))
	}
	return b
}

func (b Bound) slot(term int32) *termBound { return &b[int(term)&(len(b)-1)] }

// Of returns at least Matcher.Score. The sum of the cosines is linear in v, and the triangle
// inequality bounds the root of the sum of their squares.
func (b Bound) Of(v Vector) float32 {
	const rounding = 1.001
	var sum, length float32
	for _, t := range v {
		slot := b.slot(t.term)
		if slot.term == t.term || slot.term == anyTerm {
			sum += t.weight * slot.sum
			length += t.weight * slot.length
		}
	}
	return (sum + length*length) / 2 * rounding
}
