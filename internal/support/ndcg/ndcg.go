// Package ndcg scores a list by normalised discounted cumulative gain, where an item is either relevant or not.
package ndcg

import (
	"math"
	"slices"
)

// Length is how many places count in the scores that fancl reports.
const Length = 10

// Discount is what a relevant item gains at a place, from 0, in a list of which length places count.
// The place may be an estimate, and so a fraction. A negative one means that the item is not listed.
func Discount(place float64, length int) float64 {
	if place < 0 || place >= float64(length) {
		return 0
	}
	return 1 / math.Log2(place+2)
}

// Of scores the first length places of a list against the relevant items, which are distinct and at least one.
func Of[T comparable](list, relevant []T, length int) float64 {
	var gain, ideal float64
	for place := range min(length, len(relevant)) {
		ideal += Discount(float64(place), length)
	}
	for place, item := range list[:min(length, len(list))] {
		if slices.Contains(relevant, item) {
			gain += Discount(float64(place), length)
		}
	}
	return gain / ideal
}
