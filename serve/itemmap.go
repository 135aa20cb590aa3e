package serve

import (
	"math"
	"slices"

	"fancl/internal/api"
	"fancl/internal/lists/catalog"
	"fancl/internal/support/best"
	"fancl/model"
	"fancl/store"
)

// The limits on a map of the items, beside maxPage for the most rated ones.
const (
	mapFactors    = 16
	mapOwnItems   = 200
	mapNamedItems = 100
)

// getMap answers with the leading factors of the most rated items, of a user's latest ones, and of those named.
func getMap(c *call) error {
	p := c.params()
	n := p.integer("n", maxPage, 1, maxPage)
	user := p.optionalID("user")
	named := p.all("item")
	p.fail(api.CheckIDs("item", named))
	if len(named) > mapNamedItems {
		p.failf("item is given %d times: name at most %d", len(named), mapNamedItems)
	}
	if err := p.check(); err != nil {
		return err
	}
	view := c.backend.Engine.View()
	m := view.Model()
	if m == nil {
		return errNoModel
	}
	own := latestItems(c.backend.Store, user)
	sigma := view.Served().SingularValues

	e := c.encode()
	e.whole(`{"model":`, view.Version())
	e.whole(`,"total":`, uint64(len(m.Items())))
	e.raw(`,"items":[`)
	sent := map[string]bool{}
	for _, id := range slices.Concat(mostRated(m, n), own, named) {
		number, known := m.Item(id)
		stored := c.backend.Store.Item(id)
		description := c.backend.Store.Description(stored.Number)
		if !known || sent[id] || description != nil && description.Deleted {
			continue
		}
		e.separate(len(sent))
		sent[id] = true
		e.item(catalog.NewItem(id, description))
		e.boolean(`,"own":`, slices.Contains(own, id))
		e.raw(`,"factors":[`)
		factors, _ := m.ItemFactors(number)
		for k := range min(mapFactors, len(factors), len(sigma)) {
			e.separate(k)
			e.number("", factors[k]*float32(math.Sqrt(sigma[k])))
		}
		e.raw("]}")
	}
	return e.finish("]}")
}

func mostRated(m *model.Model, n int) (ids []string) {
	all := m.Items()
	entries := make([]best.Entry, len(all))
	for item := range int32(len(all)) {
		entries[item] = best.NewEntry(item, float32(m.Count(item)))
	}
	for _, entry := range best.Sorted(entries, n) {
		ids = append(ids, all[entry.Item()])
	}
	return ids
}

func latestItems(s *store.Store, user string) (latest []string) {
	ratings := s.Ratings(user)
	ids := s.ItemIDs() // read second, so that it covers the ratings
	order := newestFirst(&ratings, ids)
	for _, at := range order[:min(mapOwnItems, len(order))] {
		latest = append(latest, ids[ratings.Items[at]])
	}
	return latest
}
