package live

import (
	"slices"
	"testing"

	"fancl/model/internal/corpus"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/scan"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

const testItems, knownItems = 6, 2

// describe returns the features of all items for a user who took some, after each of the histories has been counted.
func describe(taken []int32, counted ...[]int32) [][]float32 {
	var events []trend.Event
	for user, items := range counted {
		for _, item := range items {
			events = append(events, trend.Event{User: int32(user), Item: item, Weight: 1})
		}
	}
	var history []timeline.Event
	for i, item := range taken {
		history = append(history, timeline.Event{Time: int64(i), Item: item, Value: 1})
	}
	basis := &source.Basis{
		Habits:  source.Habits{Ordered: true},
		Catalog: &scan.Catalog{Scale: &corpus.Scale{Implicit: true}},
		Counts:  make([]float32, knownItems),
	}
	var r source.Request
	r.Read(history, nil)
	reading, _ := fitted{basis}.Read(&r, basis.NewHistory(history))
	r.Resume(r.User, trend.After(events, trend.PaceOf(0, testItems), make([]uint64, testItems)))
	features := make([][]float32, len(featureNames))
	for f := range features {
		features[f] = make([]float32, testItems)
	}
	reading.Describe(&r, []int32{0, 1, 2, 3, 4, 5}, features)
	return features
}

func TestAnItemThatOthersTookNextStandsOut(t *testing.T) {
	next := describe([]int32{0}, []int32{0, 4}, []int32{0, 4, 3}, []int32{5, 0})[featureNext]
	if next[4] <= next[3] || next[3] <= next[5] || next[5] != next[2] {
		t.Errorf("the items have %v", next)
	}
}

func TestAUsersOwnEventsDoNotRaiseTheirOwnItems(t *testing.T) {
	own := []int32{0, 1, 2}
	stored, visitor := describe(own, own), describe(own)
	if !slices.EqualFunc(stored, visitor, slices.Equal) {
		t.Errorf("a stored user has the features %v, and a visitor %v", stored, visitor)
	}
}

func TestTheKnownShareFallsWithItemsThatCameAfterTheRun(t *testing.T) {
	share := func(taken ...int32) float32 { return describe(taken)[featureKnown][0] }
	if share(0) != 1 || share(4, 0) <= share(0, 4) || share(4, 5) != 0 {
		t.Errorf("the shares are %v", []float32{share(0), share(4, 0), share(0, 4), share(4, 5)})
	}
}
