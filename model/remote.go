package model

import (
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// TrendEvent is a recent event as it counts for a trend. It names no user.
type TrendEvent struct {
	Time   int64   `json:"time"`
	Order  uint64  `json:"order"` // among the events of one time
	Item   string  `json:"item"`
	Weight float32 `json:"weight"`
	// Stranger means that it was its user's first event.
	Stranger bool `json:"stranger,omitempty"`
}

// Remote tells a [Live] of users whom its Events lack, as on another shard. It calls
// set for each user who has changed since its last call, or else for all, with what
// [Live.TrendEvents] gave there. It numbers the users from 0, apart from those of Events.
type Remote func(all bool, set func(user int32, events []TrendEvent))

// SetRemote has the trend count remote users too. Call it before the first Trend.
func (l *Live) SetRemote(remote Remote) { l.remote = remote }

// TrendEvents returns the recent events of each of the users of l's Events, in order.
// Those of all Lives that share the users among them make up the trend of them all.
func (l *Live) TrendEvents(users []int32) [][]TrendEvent {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.catchUp()
	byUser := make([][]TrendEvent, len(users))
	for i, user := range users {
		for _, event := range l.window.Of(user) {
			byUser[i] = append(byUser[i], TrendEvent{
				Time:     event.Key.Time,
				Order:    event.Key.Hash,
				Item:     l.ID(event.Item),
				Weight:   event.Weight,
				Stranger: event.Stranger,
			})
		}
	}
	return byUser
}

// readRemote gives the remote users negative numbers in the window.
func (l *Live) readRemote(all bool) {
	if l.remote == nil {
		return
	}
	l.remote(all, func(user int32, events []TrendEvent) {
		var recent []trend.Event
		for _, event := range events {
			key := timeline.Key{Time: event.Time, Hash: event.Order}
			if key.Compare(l.window.Floor()) >= 0 {
				item := l.Item(event.Item)
				recent = append(recent, trend.Event{Key: key, User: ^user, Item: item, Weight: event.Weight, Stranger: event.Stranger})
			}
		}
		l.window.Set(^user, recent)
	})
}
