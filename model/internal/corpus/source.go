package corpus

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"fancl/model/dense"
)

// Source is ratings as a caller holds them. User Users[u] gave the ratings
// Values[u] to the items that Index[u] numbers in Items.
type Source struct {
	Users  []string
	Items  []string
	Index  [][]int32
	Values [][]float32
}

// Count returns the number of ratings, or an error if the slices' lengths disagree.
func (s Source) Count() (int, error) {
	if len(s.Index) != len(s.Users) || len(s.Values) != len(s.Users) {
		return 0, errors.New("model: Ratings needs an Index and Values for each of its Users")
	}
	total := 0
	for u, index := range s.Index {
		if len(index) != len(s.Values[u]) {
			return 0, fmt.Errorf("model: user %q has %d items but %d values", s.Users[u], len(index), len(s.Values[u]))
		}
		total += len(index)
	}
	return total, nil
}

// check returns an error for an item number that is out of range, or a value that is not finite.
func (s Source) check(team *dense.Team) error {
	return cmp.Or(inShards(team, len(s.Index), s.checkUsers)...)
}

func (s Source) checkUsers(from, to int) error {
	const advice = "it must be finite, and the item in Items"
	for u := from; u < to; u++ {
		values := s.Values[u]
		for e, item := range s.Index[u] {
			if uint(item) >= uint(len(s.Items)) || !IsFinite(values[e]) {
				return fmt.Errorf("model: user %q has the value %v for item number %d of %d; %s",
					s.Users[u], values[e], item, len(s.Items), advice)
			}
		}
	}
	return nil
}

// IsFinite reports whether value is neither NaN nor infinite.
func IsFinite(value float32) bool { return value >= -math.MaxFloat32 && value <= math.MaxFloat32 }

// inShards cuts [0, n) into a range for each goroutine, and returns what do makes of each.
func inShards[T any](team *dense.Team, n int, do func(from, to int) T) []T {
	const maxShards = 8 // as one may have counters for every item
	results := make([]T, min(team.Size(), maxShards))
	team.Each(len(results), func(_, i int) {
		results[i] = do(n*i/len(results), n*(i+1)/len(results))
	})
	return results
}

// addUp returns the sum of some arrays of counts, in the first of them.
func addUp(counts [][]int) []int {
	for _, more := range counts[1:] {
		for i, count := range more {
			counts[0][i] += count
		}
	}
	return counts[0]
}
