package replay

import (
	"reflect"
	"testing"
	"time"
)

func TestAVisitIsAskedForJustBeforeItStartsAndWantsAllThatIsLikedInIt(t *testing.T) {
	at := func(minute int, user, item string, stars float32) Event {
		return Event{User: user, Item: item, Value: stars, Time: int64(time.Duration(minute) * time.Minute)}
	}
	plan := Plan{Like: 4, Periods: []Period{{Known: 3}, {Known: 7}}, Events: []Event{
		at(0, "ann", "a", 5),
		at(40, "ann", "b", 5), // a visit before the first fit
		at(41, "bob", "a", 5),
		at(42, "ann", "c", 5),
		at(100, "bob", "b", 1), // bob's second visit
		at(101, "new", "a", 5),
		at(110, "bob", "c", 4),
		at(120, "bob", "d", 5),
		at(200, "bob", "e", 2), // nothing is liked in this one
		at(201, "ann", "d", 5),
	}}
	plan.AddVisitStarts()
	want := []Period{
		{Known: 3, Questions: []Question{{Known: 4, User: "bob", Wanted: []string{"c", "d"}, AtStart: true}}},
		{Known: 7, Questions: []Question{{Known: 9, User: "ann", Wanted: []string{"d"}, AtStart: true}}},
	}
	if !reflect.DeepEqual(plan.Periods, want) {
		t.Errorf("got %+v", plan.Periods)
	}
}
