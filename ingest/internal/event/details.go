package event

import (
	"math"
	"strconv"

	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/ingest/internal/scan"
	"fancl/internal/input/document"
	"fancl/store"
)

// keepsDetails reports whether events keep their types and ids. Ratings on a scale have no use for them, unless types are set.
func (b *Builder) keepsDetails() bool { return b.Rules.Implicit || b.types != nil }

// setRating gives an event its rating, which is the record's number times the weight of its type, and its details.
func (b *Builder) setRating(e *store.Event, r *Record, weight store.Weight) *reject.Fault {
	number, fault := b.number(r)
	if fault != nil {
		return fault
	}
	e.Rating = number
	if weight != unweighted {
		e.Rating = weight.Of(number)
	}
	if e.Rating > maxRating || e.Rating < -maxRating {
		return reject.Value(r.Values[field.Rating], faultTooLarge().Reason)
	}
	v := &r.Values
	if len(v[field.Type])|len(v[field.EventID])|len(v[field.Revenue])|len(v[field.Price])|len(v[field.Unweighted]) == 0 {
		return nil
	}
	e.Details, fault = b.details(r, number)
	return fault
}

// number returns the record's rating, or 1 for a click that has none.
func (b *Builder) number(r *Record) (float32, *reject.Fault) {
	text := r.Values[field.Rating]
	switch {
	case r.RatingFault != nil:
		return 0, r.RatingFault
	case len(text) == 0 && b.Rules.Implicit:
		return 1, nil
	case len(text) == 0:
		return 0, reject.Faultf("the rating is missing: give one, or for clicks and plays set feedback to implicit")
	}
	value, fault := scalar.ParseRating(text)
	if fault == nil && !(r.isWeighed() && b.Rules.Sums() && math.Abs(value) <= maxRating) {
		fault = b.Rules.CheckRating(value)
	}
	if fault != nil {
		fault.Value = string(text)
	}
	return float32(value), fault
}

// isWeighed reports whether fancl wrote the record, so that its type has done what it does, and its rating has the type's weight.
func (r *Record) isWeighed() bool { return len(r.Values[field.Unweighted]) > 0 }

// details returns nil if the record has none that are kept.
func (b *Builder) details(r *Record, number float32) (*store.Details, *reject.Fault) {
	revenue, fault := b.revenue(r)
	if fault != nil {
		return nil, fault
	}
	var name, id []byte
	var buffer [scan.WordBytes]byte
	if b.keepsDetails() || r.isWeighed() {
		name = scan.AppendLower(buffer[:0], r.Values[field.Type])
		id = r.Values[field.EventID]
	}
	if document.IsPlaceholderID(id) { // all of a pair's events would share it
		id = nil
	}
	switch {
	case len(name) > store.MaxIDBytes:
		return nil, reject.Faultf("the type is over %d bytes long: shorten it, or set --fields (fields) to type=-", store.MaxIDBytes)
	case len(id) > store.MaxIDBytes:
		return nil, reject.Faultf("the event_id is over %d bytes long: shorten it, "+
			"or set --fields (fields) to event_id=-", store.MaxIDBytes)
	case r.isWeighed():
		value, ok := scalar.ParseAmount(r.Values[field.Unweighted])
		if !ok || math.Abs(value) > maxRating {
			return nil, reject.Value(r.Values[field.Unweighted], "unweighted is not a number within ±1e12: correct it, or leave it out")
		}
		number = float32(value)
	case len(name) == 0 && len(id) == 0 && revenue == 0:
		return nil, nil
	}
	if len(id) > 0 || revenue != 0 || number != 1 {
		return &store.Details{Type: string(name), ID: string(id), Revenue: revenue, Number: number}, nil
	}
	return b.detailsOfType(name), nil
}

// detailsOfType saves the usual typed event an allocation.
func (b *Builder) detailsOfType(name []byte) *store.Details {
	const mostTypes = 1024
	details := b.byType[string(name)]
	if details != nil {
		return details
	}
	if b.byType == nil || len(b.byType) == mostTypes {
		b.byType = map[string]*store.Details{}
	}
	details = &store.Details{Type: string(name), Number: 1}
	b.byType[details.Type] = details
	return details
}

// revenue returns the record's own revenue, or else its price times its quantity, or else its share of an order's total.
func (b *Builder) revenue(r *Record) (float64, *reject.Fault) {
	text := r.Values[field.Revenue]
	given := len(text) > 0 && !document.IsNullText(text)
	if !given || r.OrderItems > 0 {
		cost, found := b.cost(r)
		if found || !given {
			return cost, nil
		}
	}
	revenue, ok := scalar.ParseAmount(text)
	if !ok || math.Abs(revenue) > maxRating {
		return 0, reject.Value(text, "the revenue is not a number within ±1e12: write it as in 1200.50, "+
			"or set --fields (fields) to revenue=-")
	}
	return revenue / float64(max(r.OrderItems, 1)), nil
}

// LacksFactor reports whether a field is the price or the quantity, and so of no use because the input lacks the other.
func LacksFactor(f field.Field, has func(field.Field) bool, ratingName string) bool {
	return f == field.Quantity && !has(field.Price) || f == field.Price && !has(field.Quantity) && !field.NamesQuantity(ratingName)
}

// cost returns the price times the quantity. Those names have other uses, so a value that is no number only gets a warning.
func (b *Builder) cost(r *Record) (cost float64, found bool) {
	priceText, quantityText := r.Values[field.Price], r.Values[field.Quantity]
	if r.RatingIsQuantity {
		quantityText = r.Values[field.Rating]
	}
	isMissing := func(text []byte) bool { return len(text) == 0 || document.IsNullText(text) }
	if !b.keepsDetails() || isMissing(priceText) || isMissing(quantityText) {
		return 0, false
	}
	price, isPrice := scalar.ParseAmount(priceText)
	quantity, isQuantity := scalar.ParseAmount(quantityText)
	if !isPrice || !isQuantity || !(math.Abs(price*quantity) <= maxRating) {
		b.Rules.Survey.Warn("some events have no revenue, as their price times their quantity is not a number within ±1e12")
		return 0, false
	}
	// Fifteen digits drop the error of the product, so 3 × 0.1 is 0.3.
	cost, _ = strconv.ParseFloat(strconv.FormatFloat(price*quantity, 'g', 15, 64), 64)
	return cost, true
}

func appendDetails(b []byte, e *store.Event) []byte {
	d, number := e.Details, e.Rating
	if d.Type != "" {
		b = appendID(b, `"type":`, []byte(d.Type))
		number = d.Number
	}
	b = append(b, `"unweighted":`...)
	b = append(appendRating(b, number), ',')
	if d.Revenue != 0 {
		b = append(b, `"revenue":`...)
		b = append(strconv.AppendFloat(b, d.Revenue, 'f', -1, 64), ',')
	}
	if d.ID != "" {
		b = appendID(b, `"event_id":`, []byte(d.ID))
	}
	return b
}

// Weights returns what each type counts for, as a store takes them. It returns nil unless events add up.
func (b *Builder) Weights() map[string]store.Weight {
	if !b.Rules.Sums() {
		return nil
	}
	weights := map[string]store.Weight{}
	for name, t := range b.types {
		weights[name] = t.weight
	}
	return weights
}
