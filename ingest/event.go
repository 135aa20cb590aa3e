// Package ingest turns bytes into events: a [Parser] reads one message, and a
// [Reader] a whole file or upload. docs/events.md describes what they take.
package ingest

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"

	"fancl/internal/hugepages"
	"fancl/store"
)

// Limits on one event.
const (
	MaxEventBytes = 1 << 20 // a message, a line or a JSON value
	maxDepth      = 32      // of JSON
	maxRating     = 1e12
	maxTitleBytes = 4096
	maxCategories = 100
)

// NoTime can stand as the time of events that have none. [AppendJSON] leaves it out.
const NoTime = math.MinInt64

// Options say how to read events. The zero value reads explicit ratings on any scale.
type Options struct {
	Implicit bool              // a rating is a weight, and 1 if left out
	Scale    *[2]float64       // the lowest and the highest rating allowed
	Fields   map[string]string // a field's path in JSON events, such as "user": "actor.id"

	// The rest are found out unless given.
	TimeFormat string // dmy, mdy, unix, unix-ms, unix-us, unix-ns, excel, ignore, or a pattern
	Columns    string // of a file, such as "-,user,item,rating" or "user=Customer,item=SKU"
	Encoding   string // of a file, such as shift_jis
	Items      bool   // a file describes items
}

// Fault is why one event was refused.
type Fault struct {
	Reason string // never quotes the event, so it may be kept after its user is deleted
	Value  string // the text at fault, if that helps
	fatal  bool   // a file that has this fault cannot be read without guessing
}

func (f *Fault) Error() string {
	if f.Value == "" {
		return f.Reason
	}
	return fmt.Sprintf("%.64q: %s", f.Value, f.Reason)
}

func faultf(format string, args ...any) *Fault { return &Fault{Reason: fmt.Sprintf(format, args...)} }

func faultIn(value []byte, reason string) *Fault { return &Fault{Reason: reason, Value: string(value)} }

// Batch collects events, and owns the bytes of their ids.
type Batch struct {
	Events []store.Event
	ids    []byte
}

// Reset empties b for reuse.
func (b *Batch) Reset() { b.Events, b.ids = b.Events[:0], b.ids[:0] }

func (b *Batch) keep(id []byte) []byte {
	b.ids = append(b.ids, id...)
	return b.ids[len(b.ids)-len(id):]
}

// Parser reads events. It is for one goroutine.
type Parser struct {
	options Options
	paths   [fieldCount][]string
	clock   clock

	// The event being read.
	values     [fieldCount][]byte // empty if absent
	categories *[]string
	hasTitle   bool
	cells      splitter
	shape      shape
}

// NewParser checks the options.
func NewParser(options Options) (*Parser, error) {
	p := &Parser{options: options}
	for name, path := range options.Fields {
		f, _ := fieldNamed([]byte(name))
		if f == noField {
			return nil, fmt.Errorf("fields maps %q, which is none of %s", name, strings.Join(canonicalNames(), ", "))
		}
		p.paths[f] = strings.Split(path, ".")
	}
	return p, p.clock.setFormat(options.TimeFormat)
}

// Parse adds a message's event to b: JSON, or a line user,item,rating[,timestamp].
// An event with no timestamp gets fallback, in Unix nanoseconds.
func (p *Parser) Parse(b *Batch, message []byte, fallback int64) *Fault {
	if len(message) > MaxEventBytes {
		return faultTooLong
	}
	if p.flatJSON(message) {
		return p.event(b, fallback)
	}
	if fault := binaryFault(message); fault != nil {
		return fault
	}
	switch message = bytes.TrimSpace(bytes.TrimPrefix(message, byteOrderMark)); {
	case len(message) == 0:
		return faultf("the message is empty: send one event to a message")
	case startsJSON(message):
		return p.json(b, message, fallback)
	}
	separator := ","
	if bytes.IndexByte(message, '\t') >= 0 && bytes.IndexByte(message, ',') < 0 {
		separator = "\t"
	}
	cells, used, fault := p.cells.split(message, separator)
	switch {
	case fault != nil:
		return fault
	case used < len(message):
		return faultf("the message has several lines: send one event to a message")
	case len(cells) < 2:
		return faultf("the message is neither a JSON object nor a line user,item,rating[,timestamp]")
	}
	return p.row(b, cells, &plainLayout, fallback)
}

var faultTooLong = faultf("the event is longer than %d MiB: leave out what fancl does not read", MaxEventBytes>>20)

func (p *Parser) clear() {
	p.values, p.categories, p.hasTitle = [fieldCount][]byte{}, nil, false
}

// event checks the fields that were found, and adds them to b.
func (p *Parser) event(b *Batch, fallback int64) (fault *Fault) {
	e := store.Event{Time: fallback}
	if p.options.Items {
		e.Op = store.OpItem
	}
	switch op := p.values[opField]; string(op) {
	case "":
	case "rate", "rating":
		e.Op = store.OpRate
	case "delete":
		e.Op = store.OpDelete
	case "delete_user":
		e.Op = store.OpDeleteUser
	case "item":
		e.Op = store.OpItem
	default:
		return faultIn(op, "op is none of rate, delete, delete_user and item")
	}
	if e.Op != store.OpItem {
		if e.User = p.values[userField]; !isID(e.User) {
			return idFault("user", e.User)
		}
	}
	if e.Op != store.OpDeleteUser {
		if e.Item = p.values[itemField]; !isID(e.Item) {
			return idFault("item", e.Item)
		}
	}
	switch e.Op {
	case store.OpRate:
		e.Rating, fault = p.rating(p.values[ratingField])
	case store.OpItem:
		e.Change, fault = p.change()
	}
	if text := p.values[timeField]; fault == nil && len(text) > 0 && !p.clock.ignore {
		e.Time, fault = p.clock.parse(text)
	}
	if fault == nil {
		e.User, e.Item = b.keep(e.User), b.keep(e.Item)
		b.Events = append(hugepages.Grow(b.Events, 1), e)
	}
	return fault
}

func isID(id []byte) bool { return uint(len(id)-1) < store.MaxIDBytes }

func idFault(name string, id []byte) *Fault {
	if len(id) == 0 {
		return faultf("the %s is missing: give one, or map its JSON field with the fields setting", name)
	}
	return faultf("the %s's id is %d bytes long, and the limit is %d", name, len(id), store.MaxIDBytes)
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

// CheckRating refuses a rating that no event may carry.
func (o *Options) CheckRating(value float64) *Fault {
	switch {
	case !(math.Abs(value) <= maxRating):
		return faultf("the rating is beyond ±%g", maxRating)
	case o.Scale != nil && (value < o.Scale[0] || value > o.Scale[1]):
		return faultf("the rating is outside the scale %g..%g: correct it, or the scale setting", o.Scale[0], o.Scale[1])
	case o.Implicit && value < 0:
		return faultf("the weight of a click or play cannot be negative")
	}
	return nil
}

// parseNumber takes a decimal point or comma, and an exponent.
func parseNumber(text []byte) (float64, *Fault) {
	switch digit := func(at int) bool { return text[at]-'0' < 10 }; {
	case len(text) == 1 && digit(0):
		return float64(text[0] - '0'), nil
	case len(text) == 3 && digit(0) && text[1] == '.' && digit(2):
		return float64((text[0]-'0')*10+text[2]-'0') / 10, nil
	}
	number := strings.Replace(width.Narrow.String(strings.TrimSpace(string(text))), "−", "-", 1)
	if whole, fraction, comma := strings.Cut(number, ","); comma {
		number = whole + "." + fraction
		if whole = strings.TrimLeft(whole, "+-0"); len(fraction) == 3 && len(whole) > 0 && len(whole) <= 3 {
			return 0, faultf("the rating's comma may mark decimals or thousands: write it with a decimal point and no thousands separator")
		}
	}
	value, err := strconv.ParseFloat(number, 64)
	if err != nil && !math.IsInf(value, 0) || strings.Trim(number, "0123456789+-.eE") != "" {
		return 0, faultf("the rating is not a number")
	}
	return value, nil
}

func (p *Parser) change() (*store.ItemChange, *Fault) {
	change := &store.ItemChange{Categories: p.categories}
	if title := p.values[titleField]; len(title) > maxTitleBytes {
		return nil, faultf("the title is longer than %d bytes", maxTitleBytes)
	} else if len(title) > 0 || p.hasTitle {
		change.Title = new(string(title))
	}
	if text := p.values[categoriesField]; len(text) > 0 {
		change.Categories = new([]string{})
		for category := range strings.SplitSeq(string(text), "|") {
			if category = strings.TrimSpace(category); category != "" && category != "(no genres listed)" {
				*change.Categories = append(*change.Categories, category)
			}
		}
	}
	if change.Categories != nil {
		for i, category := range *change.Categories {
			if i == maxCategories || !isID([]byte(category)) {
				return nil, faultf("an item has at most %d categories, of 1 to %d bytes each", maxCategories, store.MaxIDBytes)
			}
		}
	}
	switch text := p.values[hiddenField]; strings.ToLower(string(text)) {
	case "":
	case "true", "yes", "1":
		change.Hidden = new(true)
	case "false", "no", "0":
		change.Hidden = new(false)
	default:
		return nil, faultIn(text, "hidden is neither true nor false")
	}
	if *change == (store.ItemChange{}) {
		return nil, faultf("the item event sets nothing: give a title, categories or hidden")
	}
	return change, nil
}

// FutureLimit returns the latest time that an event may have now.
func FutureLimit() int64 { return time.Now().Add(24 * time.Hour).UnixNano() }
