package tables

import "fancl/internal/history"

// Counts adds up the whole store.
type Counts struct {
	Pairs        int64
	Sum          float64 // of the pairs' values
	Users, Items int64   // that have a pair
	Changes      int64   // events that added a pair, changed its value or removed it
}

// ItemTotal adds up the pairs of one item.
type ItemTotal struct {
	Count int64
	Sum   float64
}

// totals keeps the counts in step with the rows.
type totals struct {
	Counts
	byItem []ItemTotal
}

// add counts new pairs, given their values.
func (t *totals) add(pairs []history.Event) {
	byItem, sum := t.byItem, 0.0
	for _, pair := range pairs {
		total := &byItem[pair.Item]
		if total.Count == 0 {
			t.Items++
		}
		total.Count++
		total.Sum += float64(pair.Value)
		sum += float64(pair.Value)
	}
	t.Sum += sum
	t.Pairs += int64(len(pairs))
	t.Changes += int64(len(pairs))
}

// remove takes a pair off the totals. It does not count a change.
func (t *totals) remove(item int32, value float32) {
	total := &t.byItem[item]
	total.Count--
	total.Sum -= float64(value)
	t.Pairs--
	t.Sum -= float64(value)
	if total.Count == 0 {
		t.Items--
		total.Sum = 0 // so that no rounding error stays behind
	}
}

// change gives a pair another value.
func (t *totals) change(item int32, before, after float32) {
	if before != after {
		t.remove(item, before)
		t.add([]history.Event{{Item: item, Value: after}})
	}
}
