package ingest

import "fancl/store"

// record is the text of one event's fields, whatever format it came in.
type record struct {
	values     [fieldCount][]byte // empty if absent
	categories *[]string          // if they came as a list
	hasTitle   bool               // even an empty one, which clears the item's title
}

// addEvent checks p.record, and adds its event to b.
func (p *Parser) addEvent(b *Batch, fallback int64) *Fault {
	values := &p.record.values
	op, fault := p.operation()
	if fault != nil {
		return fault
	}
	e := store.Event{Op: op, Time: fallback}
	if op != store.OpItem {
		e.User = values[userField]
		if !isID(e.User) {
			return idFault(userField, e.User)
		}
	}
	if op != store.OpDeleteUser {
		e.Item = values[itemField]
		if !isID(e.Item) {
			return idFault(itemField, e.Item)
		}
	}
	switch op {
	case store.OpRate:
		e.Rating, fault = p.rating(values[ratingField])
	case store.OpItem:
		e.Change, fault = p.record.itemChange()
	}
	if fault != nil {
		return fault
	}
	if len(values[timeField]) > 0 && !p.times.ignore {
		e.Time, fault = p.times.parse(values[timeField])
		if fault != nil {
			return fault
		}
	}
	b.add(&e)
	return nil
}

// operation returns what the record does.
func (p *Parser) operation() (store.Op, *Fault) {
	op := p.record.values[opField]
	switch string(op) {
	case "":
		if p.options.Items {
			return store.OpItem, nil
		}
		return store.OpRate, nil
	case "rate", "rating":
		return store.OpRate, nil
	case "delete":
		return store.OpDelete, nil
	case "delete_user":
		return store.OpDeleteUser, nil
	case "item":
		return store.OpItem, nil
	}
	return 0, faultIn(op, "op is none of rate, delete, delete_user and item")
}

func isID(id []byte) bool { return len(id) > 0 && len(id) <= store.MaxIDBytes }

func idFault(f field, id []byte) *Fault {
	if len(id) == 0 {
		return faultf("the %s is missing: give one, or map its JSON field with the fields setting", f)
	}
	return faultf("the %s's id is %d bytes long, and the limit is %d", f, len(id), store.MaxIDBytes)
}

func (p *Parser) rating(text []byte) (float32, *Fault) {
	if len(text) == 0 {
		if p.options.Implicit {
			return 1, nil
		}
		return 0, faultf("the rating is missing: give one, or for clicks and plays set feedback to implicit")
	}
	value, fault := parseNumber(text)
	if fault == nil {
		fault = p.options.CheckRating(value)
	}
	if fault != nil {
		fault.Value = string(text)
	}
	return float32(value), fault
}
