package ingest

import "fancl/internal/input/document"

var (
	// wrappers hold a whole event, as in CloudEvents and Datastream.
	wrappers = []string{"data", "payload", "detail"}
	// properties hold the details of an analytics event, as in Segment, Amplitude and Google Analytics.
	properties = []string{"properties", "event_properties", "ecommerce"}
	itemLists  = []string{"items", "products", "line_items", "item_ids", "product_ids"}
)

// lookDeeper looks in the usual places for the item of a row that names none.
func (p *Parser) lookDeeper(s *scope) {
	if p.selection.has(itemField) && p.selection.chosen[itemField].rank != lastResortRank {
		return
	}
	for _, name := range wrappers {
		if p.chooseWithin(s, unwrap(s.row.Member(name)), true) {
			return
		}
	}
	if p.options.Items || p.mappings[itemField] != nil {
		return
	}
	for _, name := range properties {
		if p.chooseWithin(s, unwrap(s.row.Member(name)), false) {
			return
		}
	}
	p.chooseList(s.row)
}

// chooseWithin completes the selection from an inner object, if that names an item or lists some.
func (p *Parser) chooseWithin(s *scope, object document.Value, wholeEvent bool) bool {
	if object.Kind() != document.Object {
		return false
	}
	inner := &p.innerSelection
	inner.reset()
	for _, m := range p.mapped {
		if value := m.find(&scope{root: object, row: object, list: s.list, element: s.element}); value.Exists() {
			inner.offer(choice{value: value, alias: alias{field: m.field, rank: mappedRank}})
		}
	}
	p.offerMembers(inner, object)
	if !inner.has(itemField) && !p.chooseList(object) {
		return false
	}
	p.takeFromInner(wholeEvent)
	return true
}

func (p *Parser) chooseList(object document.Value) bool {
	for _, name := range itemLists {
		if list := unwrap(object.Member(name)); list.Kind() == document.Array && p.mappings[itemField] == nil {
			p.selection.chosen[itemField] = choice{value: list, alias: alias{field: itemField}}
			return true
		}
	}
	return false
}

// chooseInElement takes the item from an element of a list: an id, or an object that names one.
func (p *Parser) chooseInElement(element document.Value) {
	p.selection.chosen[itemField] = choice{value: element, alias: alias{field: itemField}}
	if element.Kind() != document.Object {
		return
	}
	p.selection.chosen[itemField].value = element.Member("id")
	p.innerSelection.reset()
	p.offerMembers(&p.innerSelection, element)
	p.takeFromInner(false)
}

// takeFromInner moves the choices among an inner object's members to p.selection. Of
// mere properties it takes no weight, as their "value" or "weight" is a price or a mass.
func (p *Parser) takeFromInner(wholeEvent bool) {
	outer := &p.selection
	inner := &p.innerSelection
	for f := range valueFields {
		wanted := wholeEvent || f == itemField || f == ratingField && !p.options.Implicit ||
			f == userField && !outer.has(f)
		if wanted && inner.has(f) {
			if f == typeField && outer.has(f) {
				outer.offer(inner.chosen[f])
			} else {
				outer.chosen[f] = inner.chosen[f]
			}
		}
	}
	for _, loser := range inner.losers {
		if outer.chosen[loser.field].value.Is(inner.chosen[loser.field].value) {
			outer.losers = append(outer.losers, loser)
		}
	}
	for _, mark := range inner.marks {
		if wholeEvent || mark.field == deletedField || mark.field == changeField {
			outer.marks = append(outer.marks, mark)
		}
	}
}
