// Package event turns a record, which is the text of each field, into a checked event, and writes events as JSON.
// Every format ends here, so a rule about events belongs here too. It reads no input itself, and tells the survey
// what it makes.
package event

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/internal/history/kind"
	"fancl/internal/input/document"
	"fancl/internal/input/survey"
	"fancl/internal/support/hugepages"
	"fancl/store"
)

// Limits on one event.
const (
	maxRating     = 1e12
	maxTitleBytes = 4096
	MaxCategories = 100
)

// Record is the text of one event's fields, whatever format it came in.
type Record struct {
	Values [field.ValueCount][]byte // empty if absent
	Marks  []feed.Mark
	Listed []string // all the items of a showing that has a list of them, or else nil

	Instant        time.Time // the time, if the format has a type for times
	HasInstant     bool
	NamedDate      bool // the time's name promises a date
	TimeMapped     bool // a setting names the time
	TimeGuessed    bool // only the form of its name says that it is the event's time
	TimeOfCreation bool // the time is when an item's row was made, and not when it last changed

	RatingIsQuantity bool // a setting has made the quantity the rating
	OrderItems       int  // if above 0, the revenue is the total of an order of so many items

	Effect          feed.Effect // what a change feed's envelope says of the row
	FromFeed        bool        // the row came in an envelope
	WholeRowsAdvice string      // how to make this feed send all of a deleted row, if its source is known

	IDPaths     [field.Item + 1]string // where the fields setting looks for the ids, for the advice if one is missing
	RatingFault *reject.Fault          // why the rating cannot be told, which matters only if the event needs one
	Item        ItemRecord
	FromCells   bool // it is a row of a delimited file, whose reader has already dealt with ids such as NULL
}

// Batch collects events, and owns the bytes of their ids.
type Batch struct {
	Events []store.Event
	ids    []byte
}

// Reset empties b for reuse.
func (b *Batch) Reset() {
	b.Events = b.Events[:0]
	b.ids = b.ids[:0]
}

// next returns an empty event beyond the end of b.Events, for keepNext to add. Filling it in place saves a copy.
func (b *Batch) next() *store.Event {
	n := len(b.Events)
	if n == cap(b.Events) {
		b.Events = hugepages.Grow(b.Events, 1)
	}
	e := &b.Events[:n+1][n]
	*e = store.Event{}
	return e
}

// keepNext adds the event that next returned, with copies of its ids.
func (b *Batch) keepNext() {
	b.Events = b.Events[:len(b.Events)+1]
	e := &b.Events[len(b.Events)-1]
	e.User = b.copyID(e.User)
	e.Item = b.copyID(e.Item)
	if e.From != nil {
		e.From = b.copyID(e.From)
	}
}

// Add appends an event, with copies of its ids.
func (b *Batch) Add(e *store.Event) {
	*b.next() = *e
	b.keepNext()
}

func (b *Batch) copyID(id []byte) []byte {
	// Earlier events keep their arrays alive, so one that append grew in small steps would be held five times over.
	if len(b.ids)+len(id) > cap(b.ids) {
		b.ids = make([]byte, 0, 2*cap(b.ids)+len(id))
	}
	b.ids = append(b.ids, id...)
	return b.ids[len(b.ids)-len(id):]
}

// Rules are the options that decide which event a record gives. ingest.Options explains each.
type Rules struct {
	Implicit, Items, Verbatim bool
	Merge, EraseDeletedItems  bool
	Scale                     *[2]float64
	EventTypes                map[string]string
	User                      string
	Type                      []byte
	TimeFormat, TimeZone      string
	Survey                    *survey.Survey // may be nil
}

// Sums reports whether the events of one user and item add up, instead of replacing each other.
func (r *Rules) Sums() bool { return r.Implicit && len(r.EventTypes) > 0 }

// CheckRating refuses a rating that no event may carry.
func (r *Rules) CheckRating(value float64) *reject.Fault {
	switch {
	case !(-maxRating <= value && value <= maxRating): // written so that NaN fails too
		return faultTooLarge()
	case r.Verbatim && r.Sums(): // its type has already weighed it, so the scale no longer applies
	case r.Scale != nil && (value < r.Scale[0] || value > r.Scale[1]):
		return reject.Faultf("the rating is outside the scale %g..%g: correct it, or the scale setting", r.Scale[0], r.Scale[1])
	case r.Implicit && value < 0 && !r.Sums():
		return reject.Faultf("the weight of a click or play cannot be negative, unless event_types is set")
	}
	return nil
}

func faultTooLarge() *reject.Fault { return reject.Faultf("the rating is beyond ±%g", maxRating) }

// Builder checks records, and makes their events. It is for one goroutine.
type Builder struct {
	Rules       Rules
	Times       *scalar.TimeParser
	changeTimes scalar.TimeParser         // reads the times in a change feed's envelope, to which no setting applies
	types       eventTypes                // nil unless the rules have some
	byType      map[string]*store.Details // the details of the events that have only a type
}

// NewBuilder checks the rules. Verbatim input has been read once already, so its types and times are not mapped again.
func NewBuilder(r Rules) (b *Builder, err error) {
	b = &Builder{Rules: r}
	if r.Verbatim {
		b.Times, err = scalar.NewTimeParser("", "", true)
		return b, err
	}
	b.types, err = parseEventTypes(r.EventTypes, r.Implicit)
	if err != nil {
		return nil, err
	}
	b.Times, err = scalar.NewTimeParser(r.TimeFormat, r.TimeZone, false)
	return b, err
}

// Add adds the event of a record to a batch, unless the record is one to skip. An event with no time gets fallback.
func (b *Builder) Add(to *Batch, r *Record, fallback int64) *reject.Fault {
	e := to.next()
	built, fault := b.Build(e, r, fallback)
	if built {
		to.keepNext()
	} else if fault == nil {
		b.Rules.Survey.Skip()
	}
	if built && e.Op == store.OpDelete && len(r.Values[field.ChangeTime]) > 0 {
		// The rating may be stored under the row's own time. If that is ahead of the change, it needs a deletion of its own.
		if own, _ := b.ownTime(r); own > e.Time {
			to.Add(&store.Event{Op: store.OpDelete, Reach: store.ReachExact, User: e.User, Item: e.Item, Time: own})
		}
	}
	return fault
}

// Build fills an empty event, whose ids then point into the record. For a record to skip, it returns false and no fault.
func (b *Builder) Build(e *store.Event, r *Record, fallback int64) (built bool, fault *reject.Fault) {
	if len(b.Rules.Type) > 0 && len(r.Values[field.Type]) == 0 && !r.isWeighed() {
		r.Values[field.Type] = b.Rules.Type
		built, fault = b.Build(e, r, fallback)
		r.Values[field.Type] = nil // the record is used again
		return built, fault
	}
	a, fault := b.action(r)
	if fault != nil || a.effect == feed.Skips {
		return false, fault
	}
	e.Op = a.op
	if fault := b.setIDs(r, e); fault != nil {
		return false, fault
	}
	switch e.Op {
	case store.OpRate:
		fault = b.setRating(e, r, a.weight)
	case store.OpItem:
		e.Change, fault = b.listingChange(r, a)
	case store.OpShown:
		e.Shown, fault = r.shown()
	case store.OpDelete, store.OpDeleteUser, store.OpDeleteItem, store.OpMerge: // their ids say all
	}
	if fault != nil || e.Op == store.OpItem && e.Change == nil {
		return false, fault
	}
	e.Time, fault = b.eventTime(r, a)
	if fault != nil {
		return false, fault
	}
	if kind.Of(e.Op).Ahead {
		e.Reach = r.reach(e)
	}
	if b.Rules.Survey != nil {
		b.noteEvent(e, r)
	}
	if e.Time == scalar.NoTime {
		e.Time = fallback
	}
	return true, nil
}

// reach says which stored events a deletion or a merge covers. One with no time of its own also covers
// those that a fast clock has dated ahead.
func (r *Record) reach(e *store.Event) store.Reach {
	switch word := string(r.Values[field.Reach]); {
	case e.Time == scalar.NoTime || word == "ahead":
		return store.ReachAhead
	case word == "exact" && kind.Of(e.Op).Exact:
		return store.ReachExact
	}
	return store.ReachUpTo
}

// setIDs gives an event the ids that its operation needs.
func (b *Builder) setIDs(r *Record, e *store.Event) *reject.Fault {
	needs := kind.Of(e.Op)
	if needs.User {
		if fault := b.setUser(r, e); fault != nil {
			return fault
		}
	}
	if needs.From {
		e.From = r.Values[field.From]
		return b.checkMerge(e)
	}
	if needs.Item {
		e.Item = r.Values[field.Item]
		if !IsID(e.Item) {
			return r.idFault(field.Item, e.Item)
		}
	}
	return nil
}

// setUser takes the record's user, or else its anonymous id, or else the user of the whole file.
func (b *Builder) setUser(r *Record, e *store.Event) *reject.Fault {
	e.User = r.Values[field.User]
	if anonymous := r.Values[field.Anonymous]; len(anonymous) > 0 {
		// A merge or a user's deletion must never be turned on someone whom it does not name.
		mayStandIn := e.Op == store.OpRate || e.Op == store.OpDelete || e.Op == store.OpShown
		if len(e.User) == 0 || mayStandIn && !r.FromCells && document.IsPlaceholderID(e.User) {
			e.User = anonymous
		}
	}
	if only := b.Rules.User; only != "" {
		if len(e.User) > 0 && string(e.User) != only {
			return reject.Fatal("the file names another user than --user does: " +
				"drop --user, or if that column is no user, leave it out with --columns")
		}
		e.User = []byte(only)
	}
	if !IsID(e.User) {
		return r.idFault(field.User, e.User)
	}
	return nil
}

// checkMerge refuses a merge that would give one person the events of strangers.
// A verbatim one was accepted before, so every daemon that reads it must apply it alike.
func (b *Builder) checkMerge(e *store.Event) *reject.Fault {
	if !IsID(e.From) || bytes.Equal(e.From, e.User) {
		return reject.Faultf("a merge needs from: the id of another user, of 1 to %d bytes", store.MaxIDBytes)
	}
	for _, id := range [][]byte{e.User, e.From} {
		if document.IsPlaceholderID(id) && !b.Rules.Verbatim {
			return reject.Value(id, "the merge names what a program writes for a missing id: send it only once both ids are known")
		}
	}
	return nil
}

// IsID reports whether an id has a length that the store takes.
func IsID(id []byte) bool { return len(id) > 0 && len(id) <= store.MaxIDBytes }

func (r *Record) idFault(f field.Field, id []byte) *reject.Fault {
	switch {
	case len(id) > 0:
		return reject.Faultf("the %s's id is %d bytes long, and the limit is %d: "+
			"if it is a list of ids, give each a row of its own", f, len(id), store.MaxIDBytes)
	case r.Effect == feed.Deletes:
		advice := cmp.Or(r.WholeRowsAdvice, "have the feed send whole rows, as PostgreSQL does with REPLICA IDENTITY FULL")
		return reject.MissingID("the %s is missing from the deleted row: %s, or map it with the fields setting", f, advice)
	case f == field.User && r.Item.Named:
		return reject.MissingID("the user is missing: give one, or map its JSON field with the fields setting; %s", ItemsAdvice)
	case r.FromCells:
		return reject.MissingID("the %s is missing: fill its cell, or choose another column with --columns (columns)", f)
	case r.IDPaths[f] != "":
		return reject.MissingID("the %s is missing: the fields setting looks for it at %.64q, in exactly that spelling; "+
			"give one, or correct the setting", f, r.IDPaths[f])
	}
	return reject.MissingID("the %s is missing: give one, or map its JSON field with the fields setting", f)
}

func (b *Builder) noteEvent(e *store.Event, r *Record) {
	if e.Op == store.OpRate && !r.FromCells {
		b.Rules.Survey.CheckPlaceholders(e)
	}
	if b.Rules.Survey.WantsExample() {
		b.Rules.Survey.AddExample(AppendJSON(nil, e))
	}
	b.Rules.Survey.AddEvent(e, e.Time != scalar.NoTime)
}

// Uses reports whether a field usually counts in ratings, or with describes in the events that describe items.
func (b *Builder) Uses(f field.Field, describes bool) bool {
	switch f { //nolint:exhaustive // the last line covers the other fields
	case field.User, field.Rating, field.Anonymous, field.Revenue, field.Unweighted:
		return !describes
	case field.Type, field.EventID, field.Price, field.Quantity:
		return b.keepsDetails() && !describes
	case field.From, field.Reach, field.Status, field.Doubtful:
		return false // these count only in the rare event that needs them
	case field.Placement, field.Variant:
		return b.types.anyShows() && !describes
	case field.Active:
		return describes
	}
	return describes || !f.DescribesItem()
}

// NoteRival warns if an id or a rating could have come from another member or column. The flag is the one that chooses.
func (b *Builder) NoteRival(holder, loser field.Choice, flag string) {
	f := loser.Field
	isName := strings.HasPrefix(field.PlainName(holder.Value.Name()), field.PlainName(loser.Value.Name())) // as item is beside item_id
	guessed := f == field.Time && holder.Rank >= field.GuessRank
	if holder.Rank == field.MappedRank || isName || f > field.Rating && !guessed || b.Rules.Items && f != field.Item {
		return
	}
	b.Rules.Survey.Warn(fmt.Sprintf("the %s is read from %.64q, and not from %.64q: if that is wrong, say so with %s",
		f, holder.Value.Name(), loser.Value.Name(), flag))
}

// NoteRatingName warns if a count is read as a rating.
func (b *Builder) NoteRatingName(name string) {
	isCount := slices.Contains([]string{"plays", "playcount", "clicks", "count"}, field.PlainName(name))
	if isCount && !b.Rules.Implicit && !b.Rules.Items {
		b.Rules.Survey.Warn(survey.CountsWarning)
	}
}
