package recommend

import (
	"sync"
	"sync/atomic"

	"fancl/model"
)

// selection is what a View remembers of one condition. Lists first judge the items that they meet one by one.
// Once that has cost a good part of a pass over the catalogue, all items are judged, and from then
// on only those whose descriptions change. So a condition that is used once costs no pass of its own.
type selection struct {
	judged atomic.Int64 // items, by lists that had no subset

	mu     sync.Mutex // lets one request judge, while others wait
	subset atomic.Pointer[describedSubset]

	categories atomic.Pointer[categoryCounts]
}

// describedSubset is the model's items that meet a condition.
type describedSubset struct {
	items     *model.Subset
	described uint64 // the value of Store.Described that it holds for
}

// selectionOf returns what is remembered of a condition.
func (v *View) selectionOf(c *condition) *selection {
	const allBytes, bytesPerItem, fewest, most = 64 << 20, 1, 16, 1024
	var items int
	if v.model != nil {
		items = len(v.model.Items())
	}
	return v.selections.get(c.key, min(max(allBytes/(bytesPerItem*items+1), fewest), most))
}

// narrow puts a filter in the model's terms, as a query's Among and Skip. That is for one goroutine.
func (v *View) narrow(f *filter) model.Query {
	if f.key == (conditionKey{}) {
		return model.Query{Skip: v.skip(f, f)}
	}
	s := v.selectionOf(&f.condition)
	subset := v.subsetOf(s, &f.condition)
	if subset == nil {
		return model.Query{Skip: remembered(v.skip(f, f), len(v.model.Items()), &s.judged)}
	}
	return model.Query{Among: subset, Skip: v.skip(&filter{excluded: f.excluded}, f)}
}

// skip applies one filter to the model's items, and another to those that are new since its fit.
func (v *View) skip(forFitted, forNew *filter) func(item int32) bool {
	ids := v.model.Items()
	readsDescriptionAlone := forFitted.minCount == 0 && forFitted.excluded == nil
	fitted, unfitted := *forFitted, *forNew // copies, so that a request's plan stays off the heap
	return func(item int32) bool {
		switch {
		case !v.numbers.wasFitted(item):
			id := v.live.ID(item)
			stored := v.store.Item(id)
			unrated := stored.Count == 0 && !v.remote.hasItem(id)
			return unrated || unfitted.rejects(id, v.store.Description(stored.Number), stored.Count)
		case readsDescriptionAlone:
			return fitted.rejectsDescription(v.description(item))
		}
		return fitted.rejects(ids[item], v.description(item), v.model.Count(item))
	}
}

// subsetOf returns the model's items that meet a condition now, or nil while finding them would not pay.
func (v *View) subsetOf(s *selection, c *condition) *model.Subset {
	const worthAPass = 4 // when one item in so many has been judged
	pays := func() bool { return worthAPass*s.judged.Load() >= int64(len(v.model.Items())) }
	described := v.store.Described()
	last := s.subset.Load()
	if last != nil && last.described >= described {
		return last.items
	}
	if last == nil && !pays() {
		return nil
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	keeps := func(item int32) bool {
		return v.model.Count(item) >= c.minCount && !c.rejectsDescription(v.description(item))
	}
	next := v.revised(s.subset.Load(), keeps)
	if next == nil && pays() {
		next = &describedSubset{described: v.store.Described()}
		next.items = v.model.Subset(keeps)
		s.judged.Store(0)
	}
	s.subset.Store(next)
	if next == nil {
		return nil
	}
	return next.items
}

// revised brings a subset up to date. It returns nil for none, or if too many descriptions have changed.
func (v *View) revised(last *describedSubset, keeps func(item int32) bool) *describedSubset {
	if last == nil {
		return nil
	}
	items, described, known := v.store.Redescribed(last.described)
	if !known {
		return nil
	}
	for i, number := range items {
		items[i] = v.numbers.item(number)
	}
	return &describedSubset{items: last.items.Revised(items, keeps), described: described}
}

// verdict is what a filter said of an item.
type verdict uint8

const (
	unjudged verdict = iota
	allowed
	rejected
)

// remembered spares a narrow filter from judging the catalogue again for each source of the ranker.
// It starts to remember the items below a count only once it has been asked often, as most lists are found sooner.
// It adds to a total about how often it was asked.
func remembered(rejects func(item int32) bool, count int, total *atomic.Int64) func(item int32) bool {
	const often, addedAtOnce = 1024, 32
	var asked int
	var verdicts []verdict
	return func(item int32) bool {
		if asked%addedAtOnce == 0 {
			total.Add(addedAtOnce)
		}
		asked++
		if asked == often {
			verdicts = make([]verdict, count)
		}
		if int(item) >= len(verdicts) {
			return rejects(item)
		}
		if verdicts[item] == unjudged {
			verdicts[item] = allowed
			if rejects(item) {
				verdicts[item] = rejected
			}
		}
		return verdicts[item] == rejected
	}
}
