package trainer

import (
	"fancl/model"
	"fancl/store"
)

// ratingsOf returns a snapshot as a fit takes it. They share nearly all their memory.
func ratingsOf(snapshot *store.Snapshot) model.Ratings {
	ratings := model.Ratings{
		Users:   snapshot.Users,
		Items:   snapshot.Items,
		Index:   snapshot.Index,
		Values:  snapshot.Values,
		Times:   snapshot.Times,
		Earlier: make(map[int32][]model.Event, len(snapshot.Earlier)),
	}
	for user, earlier := range snapshot.Earlier {
		events := make([]model.Event, len(earlier))
		for i, rating := range earlier {
			events[i] = model.Event{Time: rating.Time, Item: rating.Item, Value: rating.Value}
		}
		ratings.Earlier[user] = events
	}
	return ratings
}
