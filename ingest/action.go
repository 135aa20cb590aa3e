package ingest

import "fancl/store"

// action is what a record does.
type action struct {
	op       store.Op
	weight   float64 // of its type
	skip     bool
	snapshot bool
}

// ownOps are fancl's own words for the operations.
var ownOps = map[string]store.Op{
	"rate":        store.OpRate,
	"rating":      store.OpRate,
	"delete":      store.OpDelete,
	"delete_user": store.OpDeleteUser,
	"item":        store.OpItem,
	"delete_item": store.OpDeleteItem,
	"merge":       store.OpMerge,
}

// action weighs all that a record says of itself: its op, its envelope, its marks and its type.
func (p *Parser) action(r *record) (action, *Fault) {
	a := action{op: p.usualOp, weight: 1}
	e := r.effect
	if word := r.values[opField]; len(word) > 0 {
		op, isOwn := ownOps[string(word)]
		switch {
		case isOwn && op == store.OpDelete:
			e = deletes
		case isOwn && op != store.OpRate && op != store.OpItem:
			return action{op: op}, nil
		case isOwn:
			a.op = op
		case effectOf(word) == unknownEffect:
			return a, faultIn(word, "op is none of rate, delete, delete_user, item, delete_item and merge, "+
				"nor a change feed's c, r, u and d: if it is another field, set --fields (fields) to op=-")
		default:
			e = max(e, effectOf(word))
		}
	}
	e, fault := r.applyMarks(e, a.op == store.OpItem, p.options.Implicit)
	if fault == nil && e < skips {
		var t eventType
		t, fault = p.typeOf(r.values[typeField], a.op == store.OpItem)
		a.weight = t.weight
		e = max(e, t.effect)
	}
	switch e {
	case snapshots:
		a.snapshot = true
	case skips:
		a.skip = true
	case truncates:
		return a, faultTruncated
	case deletes:
		namesPair := len(r.values[userField]) > 0 && string(r.values[opField]) == "delete"
		if a.op == store.OpItem && !namesPair {
			return action{op: store.OpDeleteItem}, nil
		}
		a.op = store.OpDelete
	}
	return a, fault
}

// applyMarks returns the strongest of e and the effects of the record's marks. A doubt does not matter in a deletion.
func (r *record) applyMarks(e effect, item, implicit bool) (effect, *Fault) {
	var doubt *Fault
	for i := range r.marks {
		said, fault := r.marks[i].effect(item, implicit)
		e = max(e, said)
		if doubt == nil {
			doubt = fault
		}
	}
	if e >= skips {
		return e, nil
	}
	return e, doubt
}
