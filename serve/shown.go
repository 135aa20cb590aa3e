package serve

import (
	"slices"
)

// A page of showings is short, as each may have many items.
const defaultShowings, maxShowings = 20, 100

// getShown answers with a page of the lists that a user was shown, newest first.
func getShown(c *call) error {
	p := c.params()
	user := p.id("user")
	n := p.integer("n", defaultShowings, 1, maxShowings)
	offset := p.integer("offset", 0, 0, maxCount)
	if err := p.check(); err != nil {
		return err
	}
	showings := c.backend.Store.Showings().Of(user)
	ids := c.backend.Store.ItemIDs() // read second, so that it covers the showings
	slices.Reverse(showings)

	e := c.encode()
	e.whole(`{"total":`, uint64(len(showings)))
	e.raw(`,"shown":[`)
	for i, showing := range pageOf(showings, offset, n) {
		e.separate(i)
		e.time(`{"timestamp":`, showing.Time)
		if showing.Placement != "" {
			e.text(`,"placement":`, showing.Placement)
		}
		if showing.Variant != "" {
			e.text(`,"variant":`, showing.Variant)
		}
		e.raw(`,"items":[`)
		for place, item := range showing.Items {
			e.separate(place)
			e.storedItem(ids, item)
			e.raw("}")
		}
		e.raw("]}")
	}
	return e.finish("]}")
}
