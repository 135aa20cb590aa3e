package catalog

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"fancl/internal/support/exact"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
)

// maxUpdates is how many single attributes an item remembers. It keeps the latest, which are the same in any order of arrival.
const maxUpdates = 1000

// update is the latest change to a single attribute. A nil value removes the attribute, and keeps out older values.
type update struct {
	name  string
	value any
	time  int64
}

func olderFirst(a, b update) int {
	return cmp.Or(cmp.Compare(a.time, b.time), strings.Compare(a.name, b.name))
}

// updateRecord returns the record that sets single attributes.
func updateRecord(item int32, time int64, values map[string]any) record.Record {
	object, _ := json.Marshal(values) // the store refuses an event for which this fails
	return record.Record{Kind: record.KindHidden, User: ids.None, Item: item, Time: time, Text: append([]byte{updateTag}, object...)}
}

// updatedValues returns the single attributes that a record sets, if it is such a record.
func updatedValues(rec *record.Record) (values map[string]any, isUpdate bool) {
	if tagOf(rec) != updateTag {
		return nil, false
	}
	return exact.Object(rec.Text[1:]), true
}

// update sets each of some attributes unless it was set later, and reports whether it set any.
func (e *entry) update(values map[string]any, time int64) bool {
	if time < e.times[attributesField] {
		return false
	}
	updates := make([]update, 0, len(e.updates)+len(values))
	for _, u := range e.updates {
		if _, named := values[u.name]; !named || u.time > time {
			updates = append(updates, u)
			delete(values, u.name)
		}
	}
	for name, value := range values {
		updates = append(updates, update{name: name, value: value, time: time})
	}
	slices.SortFunc(updates, olderFirst)
	e.updates = updates[max(0, len(updates)-maxUpdates):]
	e.mergeAttributes()
	return len(values) > 0
}

// dropUpdates forgets the updates that are dated from one time to another.
func (e *entry) dropUpdates(from, to int64) {
	e.updates = slices.DeleteFunc(slices.Clone(e.updates), func(u update) bool { return from <= u.time && u.time <= to })
	e.mergeAttributes()
}

// mergeAttributes lays the updates over the attributes that were set as a whole. It changes no map, as readers may hold it.
func (e *entry) mergeAttributes() {
	e.Attributes = e.whole
	if len(e.updates) == 0 {
		return
	}
	e.Attributes = make(map[string]any, len(e.whole)+len(e.updates))
	maps.Copy(e.Attributes, e.whole)
	for _, u := range e.updates {
		if u.value == nil {
			delete(e.Attributes, u.name)
		} else {
			e.Attributes[u.name] = u.value
		}
	}
}

// attributesSetAfter reports whether any of some attributes was set after a time.
func (e *entry) attributesSetAfter(values map[string]any, time int64) bool {
	return e.times[attributesField] > time || slices.ContainsFunc(e.updates, func(u update) bool {
		_, named := values[u.name]
		return named && u.time > time
	})
}

// updateRecords returns a record for each time that has updates.
func (e *entry) updateRecords(item int32) (records []record.Record) {
	values := map[string]any{}
	for i, u := range e.updates {
		values[u.name] = u.value
		if i == len(e.updates)-1 || e.updates[i+1].time != u.time {
			records = append(records, updateRecord(item, u.time, values))
			clear(values)
		}
	}
	return records
}
