package ingest

import (
	"fancl/ingest/internal/delimited"
	"fancl/ingest/internal/event"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/stream"
	"fancl/internal/input/document"
	"fancl/internal/input/survey"
)

// MaxEventBytes is the longest that a message, a line or a JSON value may be.
const MaxEventBytes = stream.MaxEventBytes

// NoTime can stand as the time of events that have none. [AppendJSON] leaves it out.
const NoTime = scalar.NoTime

// FutureLimit returns the latest time that an event may have now.
func FutureLimit() int64 { return scalar.FutureLimit() }

// Options say how to read events. The zero value reads explicit ratings on any scale.
type Options struct {
	Implicit bool              // a rating is a weight, and 1 if left out
	Scale    *[2]float64       // the lowest and the highest rating allowed
	Fields   map[string]string // a field's path in JSON events, such as "user": "actor.id"

	// EventTypes says what each type of event does: "delete", "ignore", "shown", "rate", or with
	// implicit feedback a weight or "dislike". "*" covers the types that are not listed.
	EventTypes map[string]string
	TimeZone   string // of times that name none, such as Europe/Berlin; UTC by default

	// EraseDeletedItems has a change feed's deletion of an item erase everyone's events of it, as the op delete_item
	// does. By default it only delists the item: it is on no list until it is described again.
	EraseDeletedItems bool

	// These are for the messages of a topic.
	TopicFormat      string // json, csv or registry; any other message is rejected. All are read by default
	DeleteTombstones bool   // a null value deletes what its key names

	// The rest are found out unless given.
	TimeFormat string // dmy, mdy, unix, unix-ms, unix-us, unix-ns, days, excel, ignore, or a pattern
	Columns    string // of a file, such as "-,user,item,rating" or "user=Customer,item=SKU"
	Encoding   string // of a file, such as shift_jis
	Items      bool   // a file or a topic describes items
	Merge      bool   // an item's attributes change only those that they name; unless some are mapped, all other columns are such
	KeepIDs    bool   // a file's id 12.0 is not read as 12

	// User is the user of all rows, for one person's export that names none.
	User string
	// Type is the type of the rows that have none, as in an export of orders.
	Type string

	// Partition has columns that each row of a file has too, as when Spark writes it to a folder day=2026-03-01.
	Partition map[string]string

	// Verbatim says that [AppendJSON] wrote the input, from events that have been
	// read once. Their fields, times and types are then not mapped again.
	Verbatim bool

	// NewDecoder is set by the daemon if it has a schema registry. Each Parser calls it once.
	NewDecoder func() document.Decoder
	// Survey is set by the commands that report how their input was read.
	Survey *survey.Survey
}

// CheckRating refuses a rating that no event may carry.
func (o *Options) CheckRating(value float64) *Fault {
	rules := o.rules()
	return rules.CheckRating(value)
}

func (o *Options) rules() event.Rules {
	return event.Rules{
		Implicit:   o.Implicit,
		Items:      o.Items,
		Merge:      o.Merge,
		Verbatim:   o.Verbatim,
		User:       o.User,
		Type:       []byte(o.Type),
		Scale:      o.Scale,
		EventTypes: o.EventTypes,
		TimeFormat: o.TimeFormat,
		TimeZone:   o.TimeZone,
		Survey:     o.Survey,

		EraseDeletedItems: o.EraseDeletedItems,
	}
}

func (o *Options) delimited() delimited.Options {
	return delimited.Options{
		Implicit:  o.Implicit,
		Items:     o.Items,
		Merge:     o.Merge,
		KeepIDs:   o.KeepIDs,
		HasUser:   o.User != "",
		HasFields: len(o.Fields) > 0,
		Columns:   o.Columns,
		Partition: o.Partition,
	}
}
