package ingest

import (
	"bytes"
	"time"

	"fancl/store"
)

// record is the text of one event's fields, whatever format it came in.
type record struct {
	values [valueFields][]byte // empty if absent
	marks  []mark

	instant     time.Time // the time, if it came as more than text
	hasInstant  bool
	namedDate   bool // the time is named as a date
	timeMapped  bool // the fields setting names the time
	timeGuessed bool // only the form of its name says that it is the event's time

	effect   effect // what an envelope says of the row
	fromFeed bool   // it had an envelope

	ratingFault *Fault // why the rating cannot be told, should it be needed
	item        itemRecord
	added       bool // it gave an event
}

// addEvent checks a record, and adds its event to b, unless it is one to skip.
func (p *Parser) addEvent(b *Batch, r *record, fallback int64) *Fault {
	if p.addUsualRating(b, r, fallback) {
		return nil
	}
	return p.addAnyEvent(b, r, fallback)
}

// addUsualRating is the fast path for a record of two ids, a number and perhaps
// a plain time. It leaves all else, and every fault, to addAnyEvent.
func (p *Parser) addUsualRating(b *Batch, r *record, fallback int64) bool {
	v := &r.values
	unusual := len(v[opField]) + len(v[typeField]) + len(v[clockField]) + len(v[changeTimeField]) + len(r.marks)
	if unusual > 0 || r.fromFeed || r.ratingFault != nil || p.usualOp != store.OpRate {
		return false
	}
	rating, ok := parseShortNumber(v[ratingField])
	if !ok || !isID(v[userField]) || !isID(v[itemField]) || !p.options.inScale(rating) {
		return false
	}
	nanos := fallback
	timed := r.hasInstant || len(v[timeField]) > 0
	switch {
	case r.hasInstant:
		nanos, ok = p.times.usualInstant(r.instant)
	case timed:
		nanos, ok = p.times.parseUsual(v[timeField], r.namedDate)
	}
	if !ok || p.survey.WantsExample() {
		return false
	}
	e := b.next()
	e.User = b.copyID(v[userField])
	e.Item = b.copyID(v[itemField])
	e.Rating = float32(rating)
	e.Time = nanos
	if p.survey != nil {
		p.survey.AddEvent(e, timed)
	}
	r.added = true
	return true
}

func (p *Parser) addAnyEvent(b *Batch, r *record, fallback int64) *Fault {
	a, fault := p.action(r)
	if fault != nil || a.skip {
		return p.skipUnless(fault)
	}
	e := store.Event{Op: a.op}
	fault = p.setIDs(r, &e)
	if fault != nil {
		return fault
	}
	switch e.Op {
	case store.OpRate:
		e.Rating, fault = p.rating(r, a.weight)
	case store.OpItem:
		e.Change, fault = p.itemChange(r)
		if e.Change == nil {
			return p.skipUnless(fault)
		}
	}
	if fault != nil {
		return fault
	}
	e.Time, fault = p.eventTime(r, a)
	if fault != nil {
		return fault
	}
	if e.Op != store.OpRate && e.Op != store.OpItem {
		e.Reach = r.reach(&e)
	}
	if p.survey != nil {
		p.noteEvent(&e)
	}
	if e.Time == NoTime {
		e.Time = fallback
	}
	r.added = true
	b.add(&e)
	return nil
}

// reach lets a deletion or a merge with no time of its own take in what a fast clock has dated after it.
func (r *record) reach(e *store.Event) store.Reach {
	switch word := string(r.values[reachField]); {
	case e.Time == NoTime || word == "ahead":
		return store.ReachAhead
	case word == "exact" && e.Op == store.OpDelete:
		return store.ReachExact
	}
	return store.ReachUpTo
}

// skipUnless counts a row that gives no event as skipped, unless that is for a fault.
func (p *Parser) skipUnless(fault *Fault) *Fault {
	if fault == nil {
		p.survey.Skip()
	}
	return fault
}

// setIDs gives an event the ids that its operation needs.
func (p *Parser) setIDs(r *record, e *store.Event) *Fault {
	if e.Op != store.OpItem && e.Op != store.OpDeleteItem {
		e.User = r.values[userField]
		if len(e.User) == 0 {
			e.User = r.values[anonymousField]
		}
		if !isID(e.User) {
			return p.idFault(r, userField, e)
		}
	}
	switch e.Op {
	case store.OpDeleteUser:
	case store.OpMerge:
		e.From = r.values[fromField]
		if !isID(e.From) || bytes.Equal(e.From, e.User) {
			return faultf("a merge needs from: the id of another user, of 1 to %d bytes", store.MaxIDBytes)
		}
	default:
		e.Item = r.values[itemField]
		if !isID(e.Item) {
			return p.idFault(r, itemField, e)
		}
	}
	return nil
}

func isID(id []byte) bool { return len(id) > 0 && len(id) <= store.MaxIDBytes }

func (p *Parser) idFault(r *record, f field, e *store.Event) *Fault {
	id := e.User
	if f == itemField {
		id = e.Item
	}
	var fault *Fault
	switch {
	case len(id) > 0:
		return faultf("the %s's id is %d bytes long, and the limit is %d", f, len(id), store.MaxIDBytes)
	case r.effect == deletes:
		fault = faultf("the %s is missing from the deleted row: have the feed send whole rows, "+
			"as PostgreSQL does with REPLICA IDENTITY FULL, or map it with the fields setting", f)
	case f == userField && r.item.named:
		fault = faultf("the user is missing: give one, or map its JSON field with the fields setting; %s", itemsAdvice)
	case p.mappings[f] != nil && len(p.mappings[f].paths) > 0 && r != &p.row:
		fault = faultf("the %s is missing: the fields setting looks for it at %.64q, in exactly that spelling; "+
			"give one, or correct the setting", f, p.mappings[f].paths[0])
	default:
		fault = faultf("the %s is missing: give one, or map its JSON field with the fields setting", f)
	}
	fault.missingID = true
	return fault
}

// rating returns the record's number times the weight of its type.
func (p *Parser) rating(r *record, weight float64) (float32, *Fault) {
	text := r.values[ratingField]
	switch {
	case r.ratingFault != nil:
		return 0, r.ratingFault
	case len(text) == 0 && p.options.Implicit:
		return float32(weight), nil
	case len(text) == 0:
		return 0, faultf("the rating is missing: give one, or for clicks and plays set feedback to implicit")
	}
	value, fault := parseRating(text)
	if fault == nil {
		fault = p.options.CheckRating(value)
	}
	if fault == nil && weight != 1 {
		value *= weight
		fault = checkSize(value)
	}
	if fault != nil {
		fault.Value = string(text)
	}
	return float32(value), fault
}

// eventTime returns NoTime for an event that has none.
func (p *Parser) eventTime(r *record, a action) (int64, *Fault) {
	own, fault := p.times.ofRecord(r)
	if fault != nil && r.timeGuessed && fault.Reason == futureReason {
		own = NoTime // it is the time of something else, such as a booked stay
		fault = nil
	}
	if fault != nil || len(r.values[changeTimeField]) == 0 || p.times.ignore {
		return own, fault
	}
	// A change must outrank the row's earlier states, whatever time the row shows. But a snapshot
	// is not a change, and an event that adds to others is known again by its own time.
	keepsOwn := a.op == store.OpRate && (a.snapshot || r.timeMapped || p.sums)
	changed, fault := p.changeTimes.parse(r.values[changeTimeField])
	if fault != nil || keepsOwn && own != NoTime {
		return own, nil
	}
	return max(own, changed), nil
}
