package catalog

import (
	"encoding/binary"
	"encoding/json"
	"slices"

	"fancl/internal/history"
	"fancl/internal/support/exact"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
)

// Description has the fields of store.Description, which says what they mean.
type Description struct {
	Title      string
	Categories []string
	Hidden     bool
	Attributes map[string]any
	Expires    int64
	Deleted    bool
	Delisted   bool
	Revived    int64
	Starts     int64
}

// Change has the fields of store.ItemChange, which says what they mean.
type Change struct {
	Title      *string
	Categories *[]string
	Hidden     *bool
	Attributes *map[string]any
	Expires    *int64
	Delisted   *bool
	Starts     *int64
	Set        *map[string]any
}

// field is a part of a description that keeps the value of its own latest event.
type field int

const (
	titleField field = iota
	categoriesField
	hiddenField
	attributesField
	expiresField
	startsField
	delistedField // it is last, so that its record follows the others of its time, which would undo it
)

// fieldKinds has the kind of record that sets each field.
var fieldKinds = [...]record.Kind{
	titleField:      record.KindTitle,
	categoriesField: record.KindCategories,
	hiddenField:     record.KindHidden,
	attributesField: record.KindAttributes,
	expiresField:    record.KindExpires,
	startsField:     record.KindHidden,
	delistedField:   record.KindHidden,
}

// All kinds of record are taken, so several things share KindHidden. The first byte of the text tells them apart.
const (
	hiddenTag = 1 + iota
	delistedTag
	relistedTag
	startsTag // a varint follows
	updateTag // a JSON object follows
)

// tagOf returns 0 for a record that has no tag.
func tagOf(rec *record.Record) byte {
	if rec.Kind != record.KindHidden || len(rec.Text) == 0 {
		return 0
	}
	return rec.Text[0]
}

// fieldOf returns the field that a record sets, which must not be one of single attributes.
func fieldOf(rec *record.Record) field {
	switch tagOf(rec) {
	case delistedTag, relistedTag:
		return delistedField
	case startsTag:
		return startsField
	}
	return field(slices.Index(fieldKinds[:], rec.Kind))
}

// entry is a description with what it takes to apply further events to it.
type entry struct {
	Description
	hiddenByEvent bool                   // the value of hiddenField, which outlasts a delisting
	times         [len(fieldKinds)]int64 // when each field was set, or history.Never
	whole         map[string]any         // the value of attributesField
	updates       []update               // of single attributes since then, the oldest first
}

func emptyEntry() entry {
	var e entry
	for f := range e.times {
		e.times[f] = history.Never
	}
	return e
}

// describedAt returns the time of the latest field, or history.Never.
func (e *entry) describedAt() int64 { return slices.Max(e.times[:]) }

// allTimes returns, in order and once each, the times of the fields that are set and of the updates.
func (e *entry) allTimes() []int64 {
	times := slices.DeleteFunc(slices.Clone(e.times[:]), func(time int64) bool { return time == history.Never })
	for _, u := range e.updates {
		times = append(times, u.time)
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// recordCount returns the length of what records returns.
func (e *entry) recordCount() (count int64) {
	for _, time := range e.times {
		if time != history.Never {
			count++
		}
	}
	for i, u := range e.updates {
		if i == 0 || u.time != e.updates[i-1].time {
			count++
		}
	}
	return count
}

// describe applies a record, and reports whether it counted. It does not if what it sets was set later.
func (e *entry) describe(rec *record.Record) bool {
	if values, isUpdate := updatedValues(rec); isUpdate {
		return e.update(values, rec.Time) // this relists nothing, or a feed of prices would undo the catalogue's
	}
	f := fieldOf(rec)
	if rec.Time < e.times[f] {
		return false
	}
	e.times[f] = rec.Time
	e.decode(f, rec.Text)
	if f == attributesField {
		e.dropUpdates(history.Never, rec.Time)
	}
	describedSince := f != delistedField && rec.Time == e.times[delistedField] || e.describedAt() > e.times[delistedField]
	if describedSince {
		e.decode(delistedField, nil)
	}
	return true
}

// encode returns the text of the record that gives a field its value.
func (e *entry) encode(f field) (text []byte) {
	switch f {
	case titleField:
		text = []byte(e.Title)
	case categoriesField:
		for _, category := range e.Categories {
			text = record.AppendText(text, category)
		}
	case hiddenField:
		if e.hiddenByEvent {
			text = []byte{hiddenTag}
		}
	case attributesField:
		text, _ = json.Marshal(e.whole) // the store refuses an event for which this fails
	case expiresField:
		text = binary.AppendVarint(nil, e.Expires)
	case startsField:
		text = binary.AppendVarint([]byte{startsTag}, e.Starts)
	case delistedField:
		text = []byte{relistedTag}
		if e.Delisted {
			text = []byte{delistedTag}
		}
	}
	return text
}

// decode sets a field from the text of its record. An empty text gives the field its zero value.
// The attributes show only after the next mergeAttributes.
func (e *entry) decode(f field, text []byte) {
	switch f {
	case titleField:
		e.Title = string(text)
	case categoriesField:
		e.Categories = decodeTexts(text)
	case hiddenField:
		e.hiddenByEvent = len(text) > 0
	case attributesField:
		e.whole = exact.Object(text)
	case expiresField:
		e.Expires, _ = binary.Varint(text)
	case startsField:
		e.Starts, _ = binary.Varint(text[min(1, len(text)):])
	case delistedField:
		e.Delisted = len(text) > 0 && text[0] == delistedTag
	}
	e.Hidden = e.hiddenByEvent || e.Delisted
}

func decodeTexts(encoded []byte) (texts []string) {
	for r := record.NewReader(encoded); r.More(); {
		text := r.Text()
		if !r.Failed() {
			texts = append(texts, string(text))
		}
	}
	return texts
}

// records returns a record for each field that is set, and then those of the updates, which so win a tie.
func (e *entry) records(item int32) (records []record.Record) {
	for f, time := range e.times {
		if time != history.Never {
			records = append(records, record.Record{Kind: fieldKinds[f], User: ids.None, Item: item, Time: time, Text: e.encode(field(f))})
		}
	}
	return append(records, e.updateRecords(item)...)
}

// Records returns the records of an event that describes an item.
func (c *Change) Records(item int32, time int64) []record.Record {
	time = max(time, history.Never+1)
	e := emptyEntry()
	e.times[titleField] = copyIfSet(&e.Title, c.Title, time)
	e.times[categoriesField] = copyIfSet(&e.Categories, c.Categories, time)
	e.times[hiddenField] = copyIfSet(&e.hiddenByEvent, c.Hidden, time)
	e.times[attributesField] = copyIfSet(&e.whole, c.Attributes, time)
	e.times[expiresField] = copyIfSet(&e.Expires, c.Expires, time)
	e.times[startsField] = copyIfSet(&e.Starts, c.Starts, time)
	e.times[delistedField] = copyIfSet(&e.Delisted, c.Delisted, time)
	if c.Set == nil {
		return e.records(item)
	}
	return append(e.records(item), updateRecord(item, time, *c.Set))
}

// change returns the one change that gives the whole description. Its fields point into the entry.
func (e *entry) change() *Change {
	c := &Change{
		Title:      ifSet(&e.Title, e.times[titleField]),
		Categories: ifSet(&e.Categories, e.times[categoriesField]),
		Hidden:     ifSet(&e.hiddenByEvent, e.times[hiddenField]),
		Attributes: ifSet(&e.Attributes, e.times[attributesField]),
		Expires:    ifSet(&e.Expires, e.times[expiresField]),
		Starts:     ifSet(&e.Starts, e.times[startsField]),
	}
	if len(e.updates) > 0 {
		c.Attributes = &e.Attributes
	}
	if e.Delisted || *c == (Change{}) {
		c.Delisted = &e.Delisted
	}
	return c
}

func ifSet[T any](value *T, time int64) *T {
	if time == history.Never {
		return nil
	}
	return value
}

// copyIfSet copies a field of a Change and returns the change's time. For a nil field it returns history.Never.
func copyIfSet[T any](to, from *T, time int64) int64 {
	if from == nil {
		return history.Never
	}
	*to = *from
	return time
}
