package trend

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/model/internal/neighbors"
)

// pairsByDefinition adds up an item's pairs from each user's own list of events.
func pairsByDefinition(events []Event, item int32) (follows, together map[int32]float64) {
	follows, together = map[int32]float64{}, map[int32]float64{}
	placesOf := map[int32][]int{}
	for place, event := range events {
		placesOf[event.User] = append(placesOf[event.User], place)
	}
	for place, event := range events {
		own := placesOf[event.User]
		for position, otherPlace := range own {
			other := events[otherPlace]
			if event.Item != item || other.Item == item {
				continue
			}
			recency := math.Exp2(-float64(len(events)-place) / testPace.HalfLife(Long))
			weight := recency * float64(events[max(place, otherPlace)].Weight)
			distance := position - slices.Index(own, place)
			if distance > 0 && distance <= len(followsWeights) {
				follows[other.Item] += weight * float64(followsWeights[distance-1])
			}
			if max(distance, -distance) <= togetherReach {
				together[other.Item] += weight
			}
		}
	}
	return follows, together
}

func checkRow(t *testing.T, row []neighbors.Neighbor, sums map[int32]float64) {
	t.Helper()
	if len(row) != len(sums) {
		t.Fatalf("the row has %d neighbours, want %d", len(row), len(sums))
	}
	total := float64(priorPairs)
	for _, sum := range sums {
		total += sum
	}
	for _, neighbor := range row {
		const straightLineError = 0.07 // see Pairs.recency
		want := sums[neighbor.Item] / total
		if math.Abs(float64(neighbor.Score)-want) > straightLineError*want {
			t.Fatalf("item %d scores %v, want %v", neighbor.Item, neighbor.Score, want)
		}
	}
}

func TestRowsEqualTheirDefinitionHoweverTheEventsAreAdded(t *testing.T) {
	const items = keptNeighbors // so that no row is cut short
	random := rand.New(rand.NewPCG(1, 2))
	events := make([]Event, items*togetherOccurrences/2)
	for i := range events {
		events[i] = Event{User: random.Int32N(150), Item: random.Int32N(items), Weight: 1 - random.Float32()/2}
	}
	atOnce, inParts := pairsOf(events, testPace, items), newPairs(testPace, items)
	for part := range slices.Chunk(events, 100) {
		inParts.add(part)
		inParts.Row(part[0].Item) // a row that is read early must not be kept
	}
	for item := range int32(items + 1) {
		follows, together := pairsByDefinition(events, item)
		for _, pairs := range []*Pairs{atOnce, inParts} {
			checkRow(t, pairs.Row(item).Follows, follows)
			checkRow(t, pairs.Row(item).Together, together)
		}
	}
}
