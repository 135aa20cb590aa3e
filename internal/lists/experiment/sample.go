// Package experiment is the statistics of an A/B test that may be read at any time. It sees only numbers.
package experiment

import (
	"maps"
	"math"
	"slices"
)

// Sample sums up one number for each user of a group. Its size does not grow with
// the users, and samples of different users add up. The zero value is empty.
type Sample struct {
	Users int64       `json:"users"`
	Bins  map[int]Bin `json:"bins"` // bin e has the values whose size is in [2^(e-1), 2^e); zeros are in none
}

// Bin sums up the values of about one size.
type Bin struct {
	Positive int64   `json:"positive"`
	Negative int64   `json:"negative"`
	Sum      float64 `json:"sum"`
	Squares  float64 `json:"squares"`
}

// Add takes one user's value.
func (s *Sample) Add(value float64) {
	s.Users++
	_, exponent := math.Frexp(value)
	switch {
	case value > 0:
		s.addBin(exponent, Bin{Positive: 1, Sum: value, Squares: value * value})
	case value < 0:
		s.addBin(exponent, Bin{Negative: 1, Sum: value, Squares: value * value})
	}
}

// Merge takes the users of another sample.
func (s *Sample) Merge(other Sample) {
	s.Users += other.Users
	for exponent, bin := range other.Bins {
		s.addBin(exponent, bin)
	}
}

func (s *Sample) addBin(exponent int, more Bin) {
	if s.Bins == nil {
		s.Bins = map[int]Bin{}
	}
	bin := s.Bins[exponent]
	bin.Positive += more.Positive
	bin.Negative += more.Negative
	bin.Sum += more.Sum
	bin.Squares += more.Squares
	s.Bins[exponent] = bin
}

// Mean is 0 with no users.
func (s Sample) Mean() float64 { return s.capped(noCap).sum / float64(max(1, s.Users)) }

// moments are what an interval needs of a sample.
type moments struct{ users, nonzero, sum, squares float64 }

const noCap = math.MaxInt

// capped returns the moments that the sample has once each value is limited to ±2^limit.
func (s Sample) capped(limit int) moments {
	m := moments{users: float64(s.Users)}
	for _, exponent := range slices.Sorted(maps.Keys(s.Bins)) { // in order, so that each reading rounds alike
		bin := s.Bins[exponent]
		count := float64(bin.Positive + bin.Negative)
		if exponent > limit {
			bin.Sum = math.Ldexp(float64(bin.Positive-bin.Negative), limit)
			bin.Squares = math.Ldexp(count, 2*limit)
		}
		m.nonzero += count
		m.sum += bin.Sum
		m.squares += bin.Squares
	}
	return m
}

// quantileBin returns the first bin up to which lies a share of the values that are not 0.
func (s Sample) quantileBin(share float64) int {
	left := share * s.capped(noCap).nonzero
	for _, exponent := range slices.Sorted(maps.Keys(s.Bins)) {
		left -= float64(s.Bins[exponent].Positive + s.Bins[exponent].Negative)
		if left <= 0 {
			return exponent
		}
	}
	return noCap
}
