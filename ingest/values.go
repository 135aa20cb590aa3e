package ingest

import (
	"encoding/base64"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"fancl/internal/input/document"
	"fancl/internal/support/swar"
)

// fillRecord sets p.record from p.selection.
func (p *Parser) fillRecord(where *scope, c *change) *Fault {
	s := &p.selection
	r := &p.record
	*r = record{marks: r.marks[:0], effect: c.effect, fromFeed: c.feed != ""}
	for f := range titleField {
		if chosen := &s.chosen[f]; chosen.value.Exists() {
			if fault := p.setValue(f, chosen); fault != nil {
				return fault
			}
		}
	}
	if r.fromFeed {
		r.values[changeTimeField] = timeText(c.time)
	}
	for _, m := range s.marks {
		text := timeText(m.value)
		if m.field == deletedField && len(text) == 0 && !isBlank(m.value) {
			text = []byte("{}") // neither true nor false
		}
		r.marks = append(r.marks, markOf(m))
		r.marks[len(r.marks)-1].text = text
	}
	r.item.named = s.has(titleField) || s.has(categoriesField)
	if len(s.losers) > 0 {
		if fault := p.checkConflict(); fault != nil {
			return fault
		}
	}
	if p.options.Items || string(r.values[opField]) == "item" {
		return p.fillItem(where)
	}
	return nil
}

// checkConflict refuses an event in which two members could be one field. A
// conflict of ratings is kept for later, as a deletion or an item needs none.
func (p *Parser) checkConflict() *Fault {
	loser, found := p.selection.conflict()
	if !found {
		return nil
	}
	holder := p.selection.chosen[loser.field].value.Name()
	fault := faultf("%.64q and %.64q could both be the %s: say which with --fields (fields), as in %[3]s=%.64[2]s",
		holder, loser.value.Name(), loser.field)
	fault.fatal = true
	if loser.field == ratingField {
		p.record.ratingFault = fault
		return nil
	}
	return fault
}

func (p *Parser) setValue(f field, chosen *choice) (fault *Fault) {
	r := &p.record
	switch f {
	case timeField:
		r.timeMapped = chosen.rank == mappedRank
		r.namedDate = chosen.date
		r.timeGuessed = chosen.rank >= guessRank
		if p.setInstant(unwrap(chosen.value), chosen.value.Name()) {
			return nil
		}
	case changeTimeField:
		r.values[f] = timeText(chosen.value)
		return nil
	}
	r.values[f], fault = p.scalar(f, chosen.value)
	if f > opField {
		return nil // these have common names, which may be in other use
	}
	return fault
}

// scalar returns the text of a value that should be neither an object nor an array.
func (p *Parser) scalar(f field, member document.Value) ([]byte, *Fault) {
	value := unwrap(member)
	text := value.Text()
	switch value.Kind() {
	case document.Null:
		return nil, nil
	case document.Number:
		if f <= itemField && p.wholeIDs && hasZeroFraction(text) {
			p.survey.Warn("ids such as 12.0 are read as whole numbers: " +
				"--keep-ids (keep_ids) keeps them as they are written")
			return withoutFraction(text), nil
		}
		return text, nil
	case document.Bool:
		if f == ratingField || f == hiddenField {
			return text, nil
		}
	case document.Time, document.LocalTime:
		return timeText(value), nil
	case document.Object:
		if digits, ok := decimalText(value.Member("value"), value.Member("scale")); ok {
			return digits, nil
		}
	case document.Text, document.Bytes:
		if schema := p.connectSchema(member.Name()); strings.HasSuffix(logicalType(schema), ".Decimal") {
			if digits, ok := decimalText(value, schema.Member("parameters").Member("scale")); ok {
				return digits, nil
			}
		}
		if !swar.IsASCII(text) && !utf8.Valid(text) {
			return nil, faultf("the %s is not UTF-8, or holds half of a UTF-16 surrogate pair", f)
		}
		return text, nil
	}
	return nil, faultf("the %s is neither text nor a number: if it lies deeper, give its path in the fields setting", f)
}

// decimalText reads a decimal as Kafka Connect writes it: the bytes of a whole number, in JSON as base64.
func decimalText(unscaled, scale document.Value) (digits []byte, ok bool) {
	places, err := strconv.Atoi(string(unwrap(scale).Text()))
	data := unscaled.Text()
	if err == nil && unscaled.Kind() != document.Bytes {
		data, err = base64.StdEncoding.AppendDecode(nil, data)
	}
	if err != nil || unscaled.Kind() == document.Number {
		return nil, false
	}
	return document.AppendDecimal(nil, data, places)
}

// connectSchema returns what the schema beside a Kafka Connect payload says of a column.
func (p *Parser) connectSchema(column string) document.Value {
	if !p.schema.Exists() {
		return document.Value{}
	}
	return findSchema(p.schema, column)
}

func findSchema(schema document.Value, column string) document.Value {
	for member := range schema.Member("fields").All() {
		if string(member.Member("field").Text()) == column {
			return member
		}
		if inner := findSchema(member, column); inner.Exists() {
			return inner
		}
	}
	return document.Value{}
}

func logicalType(schema document.Value) string { return string(schema.Member("name").Text()) }

// setInstant sets the record's time from a value that is more than text, and reports whether it was one.
func (p *Parser) setInstant(value document.Value, name string) bool {
	var t time.Time
	var local, ok bool
	switch value.Kind() {
	case document.Time, document.LocalTime:
		t = value.Time()
		local = value.Kind() == document.LocalTime
		ok = true
	case document.Array, document.Object:
		t, local, ok = compositeTime(value)
	case document.Number:
		if strings.HasSuffix(logicalType(p.connectSchema(name)), ".Date") {
			days, err := strconv.ParseInt(string(value.Text()), 10, 32)
			t = time.Unix(days*secondsPerDay, 0).UTC()
			local = true
			ok = err == nil
		}
	}
	if local {
		t = p.times.inZone(t)
	}
	p.record.instant = t
	p.record.hasInstant = ok
	return ok
}

// secondsAndNanos are the names of an instant's two parts in Protobuf, Java and Firestore.
var secondsAndNanos = [][2]string{
	{"seconds", "nanos"}, {"seconds", "nanoseconds"}, {"epochSecond", "nano"}, {"_seconds", "_nanoseconds"},
}

// compositeTime reads an object of seconds and nanoseconds, or Java's [2024,1,5,10,0,30], which is a local time.
func compositeTime(value document.Value) (t time.Time, local, ok bool) {
	if value.Kind() == document.Array {
		t, ok = timeFromParts(value)
		return t, true, ok
	}
	for _, names := range secondsAndNanos {
		seconds, err := strconv.ParseInt(string(value.Member(names[0]).Text()), 10, 48)
		if err == nil {
			nanos, _ := strconv.ParseInt(string(value.Member(names[1]).Text()), 10, 32) // 0 if left out
			t = time.Unix(seconds, nanos)
			ok = true
			if nanos != 0 {
				break
			}
		}
	}
	return t, false, ok
}

func timeFromParts(array document.Value) (t time.Time, ok bool) {
	var parts [7]int // year, month, day, hour, minute, second, nanosecond
	count := 0
	for element := range array.All() {
		n, err := strconv.ParseUint(string(element.Text()), 10, 30)
		if err != nil || count == len(parts) {
			return t, false
		}
		parts[count] = int(n)
		count++
	}
	t = time.Date(parts[0], time.Month(parts[1]), parts[2], parts[3], parts[4], parts[5], parts[6], time.UTC)
	inRange := int(t.Month()) == parts[1] && t.Day() == parts[2] && t.Hour() == parts[3] && t.Minute() == parts[4]
	return t, count >= 3 && inRange
}

// timeText returns the text of a value, which for a time is RFC 3339.
func timeText(value document.Value) []byte {
	value = unwrap(value)
	switch value.Kind() {
	case document.Time, document.LocalTime:
		return value.Time().AppendFormat(nil, time.RFC3339Nano)
	case document.Array, document.Object:
		if t, _, ok := compositeTime(value); ok {
			return t.UTC().AppendFormat(nil, time.RFC3339Nano)
		}
	}
	return value.Text()
}
