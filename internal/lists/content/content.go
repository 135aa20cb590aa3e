// Package content matches items by their descriptions. It places items that have
// too few events for the model to know them.
//
// An item is a vector of terms: its title's words, its categories and its
// attributes. A term weighs more the fewer items have it, as in TF-IDF.
// The package sees only the descriptions that it is given.
package content

import (
	"math"

	"fancl/store"
)

// Vector is an item's terms, with weights whose squares sum to 1. It is empty if the item has none.
type Vector []weightedTerm

type weightedTerm struct {
	term   int32
	weight float32
}

// Index holds the vectors of a catalog. It is immutable.
type Index struct {
	terms     map[string]int32
	rarity    []float32 // by term
	vectors   []Vector  // by item
	described []int32
}

// NewIndex indexes the items numbered from 0 to items-1. describe returns nil for one that has no description.
func NewIndex(items int, describe func(item int32) *store.Description) *Index {
	x := &Index{terms: map[string]int32{}, vectors: make([]Vector, items)}
	var counts []int // of the items that have each term
	for item := range int32(items) {
		for _, text := range termsOf(describe(item)) {
			term, known := x.terms[text]
			if !known {
				term = int32(len(counts))
				x.terms[text] = term
				counts = append(counts, 0)
			}
			counts[term]++
			x.vectors[item] = append(x.vectors[item], weightedTerm{term: term})
		}
		if len(x.vectors[item]) > 0 {
			x.described = append(x.described, item)
		}
	}
	for _, count := range counts {
		x.rarity = append(x.rarity, rarity(count, len(x.described)))
	}
	for _, v := range x.vectors {
		x.weigh(v)
	}
	return x
}

// rarity is a power of the inverse document frequency. A power above the usual 1
// lets a brand or a series outweigh the broad categories that come with it.
func rarity(itemsWithTerm, items int) float32 {
	const power = 1.5
	return float32(math.Pow(math.Log1p(float64(items)/float64(itemsWithTerm)), power))
}

// weigh sets the weights of v's terms.
func (x *Index) weigh(v Vector) {
	var squares float32
	for _, t := range v {
		squares += x.rarity[t.term] * x.rarity[t.term]
	}
	length := float32(math.Sqrt(float64(squares)))
	for i, t := range v {
		v[i].weight = x.rarity[t.term] / length
	}
}

// Described returns the items that have any term, ascending. It must not be changed.
func (x *Index) Described() []int32 { return x.described }

// Vector returns an item's vector, which is empty if the index lacks the item.
func (x *Index) Vector(item int32) Vector {
	if uint(item) >= uint(len(x.vectors)) {
		return nil
	}
	return x.vectors[item]
}

// VectorOf returns the vector of any description, less the terms that the index lacks.
func (x *Index) VectorOf(description *store.Description) (v Vector) {
	for _, text := range termsOf(description) {
		term, known := x.terms[text]
		if known {
			v = append(v, weightedTerm{term: term})
		}
	}
	x.weigh(v)
	return v
}
