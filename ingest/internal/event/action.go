package event

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/internal/history/kind"
	"fancl/store"
)

// action is what a record does.
type action struct {
	op     store.Op
	weight store.Weight // of its type
	effect feed.Effect  // Deletes with OpItem only delists the item, and its row then sets nothing else
}

// unweighted leaves an event's number as it is.
var unweighted = store.Weight{Factor: 1}

// ownOps are fancl's own words for the operations.
var ownOps = func() map[string]store.Op {
	ops := map[string]store.Op{"rating": store.OpRate, opDelist: store.OpItem, opRelist: store.OpItem}
	for op, k := range kind.All {
		ops[k.Name] = store.Op(op)
	}
	return ops
}()

// These ops describe an item, and also set store.ItemChange.Delisted.
const (
	opDelist = "delist_item"
	opRelist = "relist_item"
)

// DescribesItem reports whether an op is one whose event has the fields of an item.
func DescribesItem(op []byte) bool {
	return string(op) == "item" || string(op) == opDelist || string(op) == opRelist
}

// action works out what a record does, from its op, its envelope, its marks and its type.
func (b *Builder) action(r *Record) (action, *reject.Fault) {
	a := action{op: store.OpRate, weight: unweighted}
	if b.Rules.Items {
		a.op = store.OpItem
	}
	e := r.Effect
	if word := r.Values[field.Op]; len(word) > 0 {
		op, isOwn := ownOps[string(word)]
		switch {
		case isOwn && op == store.OpDelete:
			e = feed.Deletes
		case isOwn && op != store.OpRate && op != store.OpItem:
			return action{op: op}, nil
		case isOwn:
			a.op = op
		case feed.EffectOf(word) == feed.NoEffect:
			return a, reject.Value(word, "op is none of rate, delete, delete_user, item, delist_item, relist_item, delete_item, "+
				"merge and shown, nor a change feed's c, r, u and d: if it is another field, set --fields (fields) to op=-")
		default:
			e = max(e, feed.EffectOf(word))
		}
	}
	var fault *reject.Fault
	if len(r.Marks) > 0 {
		e, fault = r.applyMarks(e, a.op == store.OpItem, b.Rules.Implicit)
	}
	if fault == nil && e < feed.Skips && len(r.Values[field.Type]) > 0 && !r.isWeighed() {
		var t eventType
		t, fault = b.typeOf(r.Values[field.Type], a.op == store.OpItem)
		a.weight = t.weight
		e = max(e, t.effect)
		if t.shows {
			a.op = store.OpShown
		}
	}
	a.effect = e
	switch {
	case e == feed.Truncates:
		return a, feed.FaultTruncated
	case e != feed.Deletes:
	case a.op == store.OpShown: // a table of impressions that is pruned must not take ratings with it
		a.effect = feed.Skips
	case a.op != store.OpItem || len(r.Values[field.User]) > 0 && string(r.Values[field.Op]) == "delete":
		a.op = store.OpDelete
	case b.Rules.EraseDeletedItems: // not the default, as a nightly sync deletes rows only to insert them again
		a.op = store.OpDeleteItem
	}
	return a, fault
}

// listingChange is itemChange, but also takes an item off the lists or brings it back.
func (b *Builder) listingChange(r *Record, a action) (*store.ItemChange, *reject.Fault) {
	if a.effect == feed.Deletes {
		return &store.ItemChange{Delisted: new(true)}, nil
	}
	change, fault := b.itemChange(r)
	setsNothing := fault == faultSetsNothing
	if setsNothing {
		change = &store.ItemChange{}
	}
	// If the deletion of such a row is followed, its return must be too.
	followsDeletions := r.FromFeed || r.hasMark(field.Deleted) || r.hasMark(field.Change)
	switch op := string(r.Values[field.Op]); {
	case change == nil:
		return nil, fault
	case op == opDelist || op == opRelist:
		change.Delisted = new(op == opDelist)
	case followsDeletions && change.Set != nil: // single attributes alone would relist nothing
		change.Delisted = new(false)
	case followsDeletions && setsNothing:
		b.Rules.Survey.Warn(fault.Reason)
		change.Delisted = new(false)
	case setsNothing:
		return nil, fault
	}
	return change, nil
}

func (r *Record) hasMark(f field.Field) bool {
	return slices.ContainsFunc(r.Marks, func(m feed.Mark) bool { return m.Field == f })
}

// applyMarks returns the strongest of e and the effects of the record's marks. A mark in doubt is a fault, unless
// the row is skipped or deleted anyway.
func (r *Record) applyMarks(e feed.Effect, item, implicit bool) (feed.Effect, *reject.Fault) {
	var doubt *reject.Fault
	for i := range r.Marks {
		said, fault := r.Marks[i].Effect(item, implicit)
		e = max(e, said)
		if doubt == nil {
			doubt = fault
		}
	}
	if e >= feed.Skips {
		return e, nil
	}
	return e, doubt
}

// eventType is what the events of one type do.
type eventType struct {
	effect feed.Effect // writes, deletes or skips
	weight store.Weight
	shows  bool // its events are showings
}

// eventTypes are the types by their names in lower case. "*" stands for all others.
type eventTypes map[string]eventType

// parseEventTypes reads Options.EventTypes.
func parseEventTypes(meanings map[string]string, implicit bool) (eventTypes, error) {
	if len(meanings) == 0 {
		return nil, nil
	}
	types := eventTypes{}
	for name, meaning := range meanings {
		t, err := parseEventType(strings.ToLower(meaning), implicit)
		if err != nil {
			return nil, fmt.Errorf("event_types has %s=%s: %w", name, meaning, err)
		}
		name = strings.ToLower(name)
		if other, listed := types[name]; listed && other != t {
			return nil, fmt.Errorf("event_types gives %s two meanings, as case is ignored: keep one", name)
		}
		types[name] = t
	}
	return types, nil
}

func parseEventType(meaning string, implicit bool) (eventType, error) {
	switch meaning {
	case "delete":
		return eventType{effect: feed.Deletes}, nil
	case "ignore":
		return eventType{effect: feed.Skips}, nil
	case opShown:
		return eventType{effect: feed.Writes, shows: true}, nil
	case "rate":
		return eventType{effect: feed.Writes, weight: unweighted}, nil
	}
	factor, err := strconv.ParseFloat(meaning, 64)
	weight := store.Weight{Factor: factor, Dislike: meaning == "dislike"}
	switch {
	case err != nil && !weight.Dislike || math.IsNaN(factor) || math.Abs(factor) > maxRating:
		return eventType{}, reject.Faultf("use a weight such as 3 or -1, dislike, delete, ignore, shown or rate")
	case !implicit:
		return eventType{}, reject.Faultf("only clicks and plays have weights: " +
			"set feedback to implicit, or use rate, delete or ignore")
	}
	return eventType{effect: feed.Writes, weight: weight}, nil
}

// typeOf returns what an event of a type does.
func (b *Builder) typeOf(name []byte, item bool) (eventType, *reject.Fault) {
	plain := eventType{effect: feed.Writes, weight: unweighted}
	var buffer [scan.WordBytes]byte
	word := scan.AppendLower(buffer[:0], name)
	m := feed.Mark{Field: field.Type, Text: name}
	others, coversOthers := b.types["*"]
	t, listed := b.types[string(word)]
	switch {
	case item:
	case listed:
		return t, nil
	case b.types == nil:
		b.Rules.Survey.AddType(name)
	case !coversOthers:
		return plain, reject.Faultf("the type %.64q is not in event_types: list it with a weight, delete or ignore, "+
			"or cover all others with *", string(name))
	case others.effect != feed.Writes || string(word) != "delete" && string(word) != "deleted":
		return others, nil
	default:
		plain = others
	}
	e, fault := m.StatusEffect(word, b.Rules.Implicit || item)
	if e == feed.Deletes {
		return eventType{effect: feed.Deletes}, nil
	}
	return plain, fault
}
