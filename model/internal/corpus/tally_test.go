package corpus

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fancl/internal/training/rows"
	"fancl/model/dense"
)

// Halves are measured from their tally, and tenths by passes over the ratings.
func TestAScaleIsThatOfTheTrainingRatings(t *testing.T) {
	const users, items = 200, 20
	team := dense.NewTeam(2, nil)
	defer team.Close()
	for _, step := range []float32{0.5, 0.1} {
		random := rand.New(rand.NewPCG(1, 2))
		var ratings rows.Slices
		source := Source{}
		var index []int32
		for item := range int32(items) {
			source.Items = append(source.Items, fmt.Sprint(item))
			index = append(index, item)
		}
		holdOut := NewHoldOut(source.Items, 0.3)
		var training []float64
		for user := range users {
			id, values := fmt.Sprint(user), make([]float32, items)
			for item := range values {
				values[item] = step * float32(1+random.IntN(10))
				if !holdOut.User(id).Has(int32(item)) {
					training = append(training, float64(values[item]))
				}
			}
			ratings.IDs = append(ratings.IDs, id)
			ratings.Index = append(ratings.Index, index)
			ratings.Values = append(ratings.Values, values)
		}
		source.Reader = ratings
		c, err := New(team, source, Options{HoldShare: 0.3})
		if err != nil {
			t.Fatal(err)
		}
		mean, spread := stat.PopMeanStdDev(training, nil)
		if s := c.Scale; math.Abs(s.Mean-mean) > 1e-9 || math.Abs(s.Spread-spread) > 1e-9 || s.Like != float64(6*step) {
			t.Errorf("in steps of %v: %+v, want the mean %v and the spread %v", step, s, mean, spread)
		}
	}
}
