package serve

import (
	"net/http"
	"time"

	"fancl/internal/api"
	"fancl/internal/input/document"
	"fancl/store"
)

func deleteRating(c *call) error {
	p := c.params()
	user := p.id("user")
	item := p.id("item")
	if err := p.check(); err != nil {
		return err
	}
	return c.writeEvents(c.backend.Store.Deletion(user, item, time.Now().UnixNano())...)
}

func deleteUser(c *call) error {
	p := c.params()
	user := p.id("user")
	if err := p.check(); err != nil {
		return err
	}
	return c.writeEvents(c.backend.Store.Deletion(user, "", time.Now().UnixNano())...)
}

func deleteItem(c *call) error {
	p := c.params()
	item := p.id("item")
	if err := p.check(); err != nil {
		return err
	}
	return c.writeEvents(c.backend.Store.ItemDeletion(item, time.Now().UnixNano())...)
}

func mergeUsers(c *call) error {
	p := c.params()
	user := p.id("user")
	from := p.id("from")
	if err := p.check(); err != nil {
		return err
	}
	if user == from {
		return badRequest("user and from are the same: from is the visitor whose events the user gets")
	}
	for _, id := range []string{user, from} {
		if document.IsPlaceholderID([]byte(id)) {
			return badRequest("%q is what a program writes for a missing id: merge only once both ids are known", id)
		}
	}
	now := time.Now().UnixNano()
	merge := c.backend.Store.Merge(user, from, now)
	if c.backend.Store.Events().Outdated([]store.Event{merge}, now) > 0 {
		return api.Conflictf("the user's deletion is dated in the future, and would erase these events: " +
			"correct the clock of whoever sent it, and merge once that time has passed")
	}
	return c.writeEvents(merge)
}

// writeEvents answers with no content once the events are stored.
func (c *call) writeEvents(events ...store.Event) error {
	if c.shards.ownerDown != nil {
		events[0].Reach = store.ReachAhead // only their own shard knows which of the user's events are dated ahead
	}
	if err := c.write(store.Batch{Events: events}); err != nil {
		return err
	}
	c.WriteHeader(http.StatusNoContent)
	return nil
}
