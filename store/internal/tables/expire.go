package tables

import "fancl/internal/history"

// Horizon returns the time before which no rating is kept. It takes no lock.
func (t *Tables) Horizon() int64 { return t.horizon.Load() }

// Expire moves the horizon on, erases the ratings before it, and returns the count of changes. There must be no Writer meanwhile.
func (t *Tables) Expire(horizon int64) (changes int64) {
	w := t.NewWriter()
	defer w.Unlock()
	users, _ := w.Numbers()
	if horizon <= t.Horizon() {
		return w.Changes()
	}
	t.horizon.Store(horizon)
	expired := func(event history.Entry) bool { return event.Time < horizon }
	var items []int32
	for user := range users {
		w.lock(1)
		items = items[:0]
		for event := range t.rows.Row(user).Events() {
			if expired(event) {
				items = append(items, event.Item)
			}
		}
		for _, item := range items {
			w.lock(1)
			userEvents{w, user}.Erase(item, expired)
		}
	}
	return w.Changes()
}
