package corpus

import (
	"cmp"
	"fmt"
	"math"

	"fancl/internal/training/rows"
	"fancl/model/dense"
)

// Source is ratings as a caller holds them. The rows number their items as Items does.
type Source struct {
	rows.Reader
	Items []string
}

// check returns an error for an item number that is out of range, or a value that is not finite.
func (s Source) check(team *dense.Team) error {
	return cmp.Or(inShards(team, s.Users(), s.checkUsers)...)
}

func (s Source) checkUsers(from, to int) (err error) {
	const advice = "it must be finite, and the item in Items"
	rows.Each(s.Reader, from, to, func(u int, row *rows.Row) {
		for e, item := range row.Items {
			if err == nil && (uint(item) >= uint(len(s.Items)) || !IsFinite(row.Values[e])) {
				err = fmt.Errorf("model: user %q has the value %v for item number %d of %d; %s",
					s.UserID(u), row.Values[e], item, len(s.Items), advice)
			}
		}
	})
	return err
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
