package store

import (
	"encoding/binary"
	"encoding/json"
	"slices"
	"sync/atomic"
)

// Description is what item events have said about an item. It must not be changed.
type Description struct {
	Title      string
	Categories []string
	Hidden     bool           // it is on no list, as an event has hidden or delisted it
	Attributes map[string]any // as encoding/json decodes them
	Expires    int64          // Unix nanoseconds; 0 for never
	Deleted    bool           // the item was deleted, and has had no event since
	Delisted   bool           // its source has dropped it, and nothing has described it since

	hiddenByEvent bool                   // the value of hiddenField, which outlasts a delisting
	times         [len(fieldKinds)]int64 // at which each field was set, or never
}

// The fields of a Description, each of which keeps the value of its latest event.
const (
	titleField = iota
	categoriesField
	hiddenField
	attributesField
	expiresField
	delistedField // it is last, so that its record follows the others of its time, which would undo it
)

// fieldKinds is the kind of record that sets each field.
var fieldKinds = [...]byte{
	titleField:      kindTitle,
	categoriesField: kindCategories,
	hiddenField:     kindHidden,
	attributesField: kindAttributes,
	expiresField:    kindExpires,
	delistedField:   kindHidden,
}

// All kinds of record are taken, so delistedField shares that of hiddenField, and has these texts.
const (
	delistedText = "\x02"
	relistedText = "\x03"
)

// fieldOf returns the field that a record sets, or -1.
func fieldOf(rec *record) int {
	if rec.kind == kindHidden && (string(rec.text) == delistedText || string(rec.text) == relistedText) {
		return delistedField
	}
	return slices.Index(fieldKinds[:], rec.kind)
}

// Description returns nil for an item that has none. It takes no lock.
func (s *Store) Description(item int32) *Description { return s.memory.descriptions.get(item) }

// Described differs whenever any Description does.
func (s *Store) Described() uint64 { return s.memory.descriptions.revision.Load() }

// Redescribed returns the items whose descriptions have changed since Described had a value, perhaps
// with repeats, and its value now. If there were over 4,096 changes, it cannot tell which, and known is false.
func (s *Store) Redescribed(since uint64) (items []int32, described uint64, known bool) {
	s.memory.mu.RLock()
	defer s.memory.mu.RUnlock()
	ds := &s.memory.descriptions
	described = ds.revision.Load()
	if described-since > keptChanges {
		return nil, described, false
	}
	for change := since + 1; change <= described; change++ {
		items = append(items, ds.changed[change%keptChanges])
	}
	return items, described, true
}

// encodeField returns the text of the record that gives a field its value.
func (d *Description) encodeField(field int) []byte {
	switch {
	case field == titleField:
		return []byte(d.Title)
	case field == categoriesField:
		return encodeTexts(d.Categories)
	case field == attributesField:
		text, _ := json.Marshal(d.Attributes) // Event.valid has tried
		return text
	case field == expiresField:
		return binary.AppendVarint(nil, d.Expires)
	case field == delistedField && d.Delisted:
		return []byte(delistedText)
	case field == delistedField:
		return []byte(relistedText)
	case d.hiddenByEvent:
		return []byte{1}
	}
	return nil
}

// decodeField undoes encodeField. No text gives a field its zero value.
func (d *Description) decodeField(field int, text []byte) {
	switch field {
	case titleField:
		d.Title = string(text)
	case categoriesField:
		d.Categories = decodeTexts(text)
	case hiddenField:
		d.hiddenByEvent = len(text) > 0
	case attributesField:
		d.Attributes = nil // the old map is shared with readers
		_ = json.Unmarshal(text, &d.Attributes)
	case expiresField:
		d.Expires, _ = binary.Varint(text)
	case delistedField:
		d.Delisted = string(text) == delistedText
	}
	d.Hidden = d.hiddenByEvent || d.Delisted
}

func emptyDescription() Description {
	var d Description
	for field := range d.times {
		d.times[field] = never
	}
	return d
}

// records returns one for each field that is set.
func (d *Description) records(item int32) (records []record) {
	for field, time := range d.times {
		if time != never {
			text := d.encodeField(field)
			records = append(records, record{kind: fieldKinds[field], user: none, item: item, time: time, text: text})
		}
	}
	return records
}

// changeRecords returns the records of an item event.
func changeRecords(item int32, change *ItemChange, time int64) []record {
	time = max(time, never+1)
	d := emptyDescription()
	if change.Title != nil {
		d.Title = *change.Title
		d.times[titleField] = time
	}
	if change.Categories != nil {
		d.Categories = *change.Categories
		d.times[categoriesField] = time
	}
	if change.Hidden != nil {
		d.hiddenByEvent = *change.Hidden
		d.times[hiddenField] = time
	}
	if change.Attributes != nil {
		d.Attributes = *change.Attributes
		d.times[attributesField] = time
	}
	if change.Expires != nil {
		d.Expires = *change.Expires
		d.times[expiresField] = time
	}
	if change.Delisted != nil {
		d.Delisted = *change.Delisted
		d.times[delistedField] = time
	}
	return d.records(item)
}

// descriptions holds one for each item. Lists check every candidate's, so they
// are read without a lock, and replaced rather than changed.
type descriptions struct {
	byItem   atomic.Pointer[[]atomic.Pointer[Description]]
	revision atomic.Uint64

	// memory.mu guards these.
	fields  int64              // that are set, in all of them
	changed [keptChanges]int32 // the item of each revision, as a ring
}

const keptChanges = 4096

func (ds *descriptions) all() []atomic.Pointer[Description] {
	if all := ds.byItem.Load(); all != nil {
		return *all
	}
	return nil
}

func (ds *descriptions) get(item int32) *Description {
	all := ds.all()
	if item < 0 || int(item) >= len(all) {
		return nil
	}
	return all[item].Load()
}

func (ds *descriptions) set(item int32, d *Description) {
	all := ds.all()
	if int(item) >= len(all) {
		larger := make([]atomic.Pointer[Description], 2*int(item)+1)
		for i := range all {
			larger[i].Store(all[i].Load())
		}
		ds.byItem.Store(&larger)
		all = larger
	}
	all[item].Store(d)
	ds.changed[ds.revision.Add(1)%keptChanges] = item
}

// apply sets a field, unless a later event has. It reports whether the record is one of a field.
func (ds *descriptions) apply(rec *record) bool {
	field := fieldOf(rec)
	if field < 0 {
		return false
	}
	d := ds.copyOf(rec.item)
	if rec.time < d.times[field] {
		return true
	}
	if d.times[field] == never {
		ds.fields++
	}
	d.times[field] = rec.time
	d.decodeField(field, rec.text)
	describedSince := field != delistedField && rec.time == d.times[delistedField] || slices.Max(d.times[:]) > d.times[delistedField]
	if describedSince {
		d.decodeField(delistedField, nil)
	}
	d.Deleted = false
	ds.set(rec.item, &d)
	return true
}

func (ds *descriptions) copyOf(item int32) Description {
	if d := ds.get(item); d != nil {
		return *d
	}
	return emptyDescription()
}

// clear unsets the fields that were set up to a time.
func (ds *descriptions) clear(item int32, time int64) {
	d := ds.copyOf(item)
	for field, setAt := range d.times {
		if setAt != never && setAt <= time {
			d.times[field] = never
			d.decodeField(field, nil)
			ds.fields--
		}
	}
	ds.set(item, &d)
}

// mark sets Deleted, given whether a deleted item has ratings.
func (ds *descriptions) mark(item int32, rated bool) {
	old := ds.get(item)
	deleted := !rated && slices.Max(old.times[:]) == never
	if old.Deleted != deleted {
		d := *old
		d.Deleted = deleted
		ds.set(item, &d)
	}
}
