package serve

import (
	"slices"
	"time"

	"fancl/internal/lists/catalog"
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
	showings = showings[min(offset, len(showings)):]
	for i, showing := range showings[:min(n, len(showings))] {
		e.separate(i)
		e.text(`{"timestamp":`, time.Unix(0, showing.Time).UTC().Format(time.RFC3339Nano))
		if showing.Placement != "" {
			e.text(`,"placement":`, showing.Placement)
		}
		if showing.Variant != "" {
			e.text(`,"variant":`, showing.Variant)
		}
		e.raw(`,"items":[`)
		for place, item := range showing.Items {
			e.separate(place)
			e.item(catalog.NewItem(ids[item], c.backend.Store.Description(item)))
			e.raw("}")
		}
		e.raw("]}")
	}
	return e.finish("]}")
}
