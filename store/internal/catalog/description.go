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
}

// Change has the fields of store.ItemChange, which says what they mean.
type Change struct {
	Title      *string
	Categories *[]string
	Hidden     *bool
	Attributes *map[string]any
	Expires    *int64
	Delisted   *bool
}

// field is a part of a description that keeps the value of its own latest event.
type field int

const (
	titleField field = iota
	categoriesField
	hiddenField
	attributesField
	expiresField
	delistedField // it is last, so that its record follows the others of its time, which would undo it
)

// fieldKinds has the kind of record that sets each field.
var fieldKinds = [...]record.Kind{
	titleField:      record.KindTitle,
	categoriesField: record.KindCategories,
	hiddenField:     record.KindHidden,
	attributesField: record.KindAttributes,
	expiresField:    record.KindExpires,
	delistedField:   record.KindHidden,
}

// All kinds of record are taken, so delistedField shares that of hiddenField. These texts tell them apart.
const (
	hiddenText   = "\x01"
	delistedText = "\x02"
	relistedText = "\x03"
)

// fieldOf returns the field that a record of a description sets.
func fieldOf(rec *record.Record) field {
	if rec.Kind == record.KindHidden && (string(rec.Text) == delistedText || string(rec.Text) == relistedText) {
		return delistedField
	}
	return field(slices.Index(fieldKinds[:], rec.Kind))
}

// entry is a description with what it takes to apply further events to it.
type entry struct {
	Description
	hiddenByEvent bool                   // the value of hiddenField, which outlasts a delisting
	times         [len(fieldKinds)]int64 // when each field was set, or history.Never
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
			text = []byte(hiddenText)
		}
	case attributesField:
		text, _ = json.Marshal(e.Attributes) // the store refuses an event for which this fails
	case expiresField:
		text = binary.AppendVarint(nil, e.Expires)
	case delistedField:
		text = []byte(relistedText)
		if e.Delisted {
			text = []byte(delistedText)
		}
	}
	return text
}

// decode sets a field from the text of its record. An empty text gives the field its zero value.
func (e *entry) decode(f field, text []byte) {
	switch f {
	case titleField:
		e.Title = string(text)
	case categoriesField:
		e.Categories = decodeTexts(text)
	case hiddenField:
		e.hiddenByEvent = len(text) > 0
	case attributesField:
		e.Attributes = exact.Object(text) // a new map, as readers may still hold the old one
	case expiresField:
		e.Expires, _ = binary.Varint(text)
	case delistedField:
		e.Delisted = string(text) == delistedText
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

// records returns a record for each field that is set.
func (e *entry) records(item int32) (records []record.Record) {
	for f, time := range e.times {
		if time != history.Never {
			records = append(records, record.Record{Kind: fieldKinds[f], User: ids.None, Item: item, Time: time, Text: e.encode(field(f))})
		}
	}
	return records
}

// Records returns the records of an event that describes an item.
func (c *Change) Records(item int32, time int64) []record.Record {
	time = max(time, history.Never+1)
	e := emptyEntry()
	e.times[titleField] = copyIfSet(&e.Title, c.Title, time)
	e.times[categoriesField] = copyIfSet(&e.Categories, c.Categories, time)
	e.times[hiddenField] = copyIfSet(&e.hiddenByEvent, c.Hidden, time)
	e.times[attributesField] = copyIfSet(&e.Attributes, c.Attributes, time)
	e.times[expiresField] = copyIfSet(&e.Expires, c.Expires, time)
	e.times[delistedField] = copyIfSet(&e.Delisted, c.Delisted, time)
	return e.records(item)
}

// copyIfSet copies a field of a Change and returns the change's time. For a nil field it returns history.Never.
func copyIfSet[T any](to, from *T, time int64) int64 {
	if from == nil {
		return history.Never
	}
	*to = *from
	return time
}
