package synthetic

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var small = Shape{Users: 2000, Items: 1500, Ratings: 200_000}

func generate(t *testing.T, shape Shape, seed uint64) (*Generator, [][]Rating) {
	t.Helper()
	g, err := New(shape, seed)
	if err != nil {
		t.Fatal(err)
	}
	users := make([][]Rating, shape.Users)
	for user := range users {
		users[user] = g.AppendUser(nil, user)
	}
	return g, users
}

func TestShapeIsMetExactlyWithNoRepeatedPair(t *testing.T) {
	for _, shape := range []Shape{small, {1, 2, 1}, {10, 20, 100}, {50, 9, 50}} {
		_, users := generate(t, shape, 1)
		total := 0
		for user, ratings := range users {
			seen := map[int32]bool{}
			for _, r := range ratings {
				if seen[r.Item] || int(r.Item) >= shape.Items || r.Stars < 1 || r.Stars > 5 {
					t.Fatalf("%+v: user %d has the repeated or impossible rating %+v", shape, user, r)
				}
				seen[r.Item] = true
			}
			total += len(ratings)
		}
		if total != shape.Ratings {
			t.Errorf("%+v: got %d ratings", shape, total)
		}
	}
}

func TestImpossibleShapesAreRefused(t *testing.T) {
	for _, shape := range []Shape{{}, {10, 10, 9}, {10, 10, 51}, {10, -4, 10}} {
		if _, err := New(shape, 1); err == nil {
			t.Errorf("%+v was accepted", shape)
		}
	}
}

func TestSeedAloneDecides(t *testing.T) {
	_, users := generate(t, small, 1)
	again, _ := New(small, 1)
	other, _ := New(small, 2)
	if !slices.Equal(users[77], again.AppendUser(nil, 77)) {
		t.Error("a user's ratings depend on the order of calls")
	}
	if slices.Equal(users[77], other.AppendUser(nil, 77)) {
		t.Error("two seeds gave the same ratings")
	}
}

func TestCountsAreSkewedAndStarsSpreadLikeMovieLens(t *testing.T) {
	_, users := generate(t, small, 1)
	byUser, byItem := make([]int, small.Users), make([]int, small.Items)
	var sum, squares float64
	for user, ratings := range users {
		byUser[user] = len(ratings)
		for _, r := range ratings {
			byItem[r.Item]++
			sum += float64(r.Stars)
			squares += float64(r.Stars * r.Stars)
		}
	}
	for name, counts := range map[string][]int{"users": byUser, "items": byItem} {
		slices.Sort(counts)
		if top, median := counts[len(counts)*99/100], counts[len(counts)/2]; top < 8*median {
			t.Errorf("%s: the 99th percentile has %d ratings and the median %d", name, top, median)
		}
	}
	mean := sum / float64(small.Ratings)
	spread := math.Sqrt(squares/float64(small.Ratings) - mean*mean)
	if math.Abs(mean-3.55) > 0.2 || math.Abs(spread-1.08) > 0.1 {
		t.Errorf("mean %.2f, deviation %.2f", mean, spread)
	}
}

func TestChoicesFollowTastes(t *testing.T) {
	g, users := generate(t, small, 1)
	// Blind choices would leave a user's centre of n items at a squared distance of about 1/n.
	var found, blind float64
	for _, ratings := range users {
		var centre [choiceRank]float32
		for _, r := range ratings {
			for k, feature := range g.features[r.Item] {
				centre[k] += feature / float32(len(ratings))
			}
		}
		found += float64(dot(centre[:], centre[:]))
		blind += 1 / float64(len(ratings))
	}
	if found < 3*blind {
		t.Errorf("users' choices are %.1f times as focused as blind ones", found/blind)
	}
}

func TestSamplerFollowsItsWeights(t *testing.T) {
	const draws = 200_000
	weights := []float64{0.1, 2.5, 0, 1, 1.4}
	table, random := newSampler(weights), rand.New(rand.NewPCG(1, 1))
	shares := make([]float64, len(weights))
	for range draws {
		shares[table.draw(random)] += float64(len(weights)) / draws
	}
	for item, want := range weights {
		if math.Abs(shares[item]-want) > 0.02 {
			t.Errorf("item %d drawn with weight %.3f, want %.3f", item, shares[item], want)
		}
	}
}
