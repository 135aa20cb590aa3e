package ingest

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// eventType is what the events of one type do.
type eventType struct {
	effect effect  // writes, deletes or skips
	weight float64 // multiplies the event's number
}

// eventTypes are the types by their names in lower case. "*" stands for all others.
type eventTypes map[string]eventType

// parseEventTypes reads Options.EventTypes.
func parseEventTypes(o *Options) (eventTypes, error) {
	if len(o.EventTypes) == 0 {
		return nil, nil
	}
	types := eventTypes{}
	for name, meaning := range o.EventTypes {
		t, err := parseEventType(strings.ToLower(meaning), o.Implicit)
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
		return eventType{effect: deletes}, nil
	case "ignore":
		return eventType{effect: skips}, nil
	case "rate":
		return eventType{effect: writes, weight: 1}, nil
	}
	weight, err := strconv.ParseFloat(meaning, 64)
	switch {
	case err != nil || math.IsNaN(weight) || math.Abs(weight) > maxRating:
		return eventType{}, faultf("use a weight such as 3 or -1, delete, ignore or rate")
	case !implicit:
		return eventType{}, faultf("only clicks and plays have weights: " +
			"set feedback to implicit, or use rate, delete or ignore")
	}
	return eventType{effect: writes, weight: weight}, nil
}

// typeOf returns what an event of a type does. One with no type weighs 1.
func (p *Parser) typeOf(name []byte, item bool) (eventType, *Fault) {
	plain := eventType{effect: writes, weight: 1}
	if len(name) == 0 {
		return plain, nil
	}
	var buffer [wordBytes]byte
	word := appendLower(buffer[:0], name)
	m := mark{field: typeField, text: name}
	others, coversOthers := p.types["*"]
	t, listed := p.types[string(word)]
	switch {
	case item:
	case listed:
		return t, nil
	case p.types == nil:
		p.survey.AddType(name)
	case !coversOthers:
		return plain, faultf("the type %.64q is not in event_types: list it with a weight, delete or ignore, "+
			"or cover all others with *", string(name))
	case others.effect != writes || string(word) != "delete" && string(word) != "deleted":
		return others, nil
	default:
		plain = others
	}
	e, fault := m.statusEffect(word, p.options.Implicit || item)
	if e == deletes {
		return eventType{effect: deletes}, nil
	}
	return plain, fault
}
