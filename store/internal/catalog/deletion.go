package catalog

import (
	"fancl/internal/history"
	"fancl/store/internal/record"
)

type deletion struct {
	time  int64
	reach history.Reach // UpTo or Ahead
}

type itemTime struct {
	item int32
	time int64
}

// Delete clears the fields of an item's description that a deletion reaches, and keeps out what it has erased.
// If it reports true, the caller must erase the ratings that Covers now takes in, and then call NoteRated.
func (c *Catalog) Delete(item int32, time int64, reach history.Reach) (coversMore bool) {
	if c.deleted == nil {
		c.deleted, c.erased = map[int32]deletion{}, map[itemTime]bool{}
	}
	if c.Covers(item, time) { // a deletion that comes again must spare what was described since
		return false
	}
	from, to := int64(history.Never), time
	switch reach {
	case history.UpTo:
	case history.Ahead:
		to = history.DayAfter(time)
	case history.Exact:
		from = time
		c.erased[itemTime{item, time}] = true
	}
	e := c.copyOf(item)
	for _, setAt := range e.allTimes() {
		if time < setAt && setAt <= to { // the deletion's own time will not keep this one out
			c.erased[itemTime{item, setAt}] = true
		}
	}
	for f, setAt := range e.times {
		if from <= setAt && setAt <= to {
			e.times[f] = history.Never
			e.decode(field(f), nil)
		}
	}
	e.dropUpdates(from, to)
	if reach != history.Exact {
		c.deleted[item] = deletion{time: time, reach: reach}
	}
	e.Revived = 0
	c.set(item, e)
	return true
}

// HasDeletions reports whether any item was ever deleted.
func (c *Catalog) HasDeletions() bool { return c.deleted != nil }

// WasDeleted reports whether an item was ever deleted.
func (c *Catalog) WasDeleted(item int32) bool { return c.Covers(item, history.Never) }

// Covers reports whether an item's deletion keeps out its ratings of a time. It does so at its own time too.
func (c *Catalog) Covers(item int32, time int64) bool {
	if c.deleted == nil {
		return false
	}
	d, ok := c.deleted[item]
	return ok && time <= d.time
}

// coversField reports whether a deletion keeps out the record of a field. A deletion that has no time of its own is dated on
// arrival, perhaps in the same millisecond as the description that follows it. So that one wins the tie.
func (c *Catalog) coversField(rec *record.Record) bool {
	d, ok := c.deleted[rec.Item]
	covered := ok && (rec.Time < d.time || rec.Time == d.time && d.reach == history.UpTo)
	return covered || c.erased[itemTime{rec.Item, rec.Time}]
}

// NoteRated is told whether an item has ratings that no deletion covers. While a deleted
// item has no description, it counts as Deleted if it has none, and as Revived if it has some.
func (c *Catalog) NoteRated(item int32, rated bool) {
	d, wasDeleted := c.deleted[item]
	e := c.get(item)
	if !wasDeleted || e.recordCount() > 0 {
		return
	}
	var revived int64
	if rated {
		revived = d.time
	}
	if e.Deleted == rated || e.Revived != revived {
		changed := *e
		changed.Deleted, changed.Revived = !rated, revived
		c.set(item, changed)
	}
}

func (c *Catalog) deletionRecords() (records []record.Record) {
	for item, d := range c.deleted {
		records = append(records, record.DeleteItem(item, d.time, d.reach))
	}
	for erased := range c.erased {
		records = append(records, record.DeleteItem(erased.item, erased.time, history.Exact))
	}
	return records
}
