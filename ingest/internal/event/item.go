package event

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scalar"
	"fancl/internal/input/document"
	"fancl/store"
)

// ItemsAdvice is the next step for rows that look like a catalogue, but were read as ratings.
const ItemsAdvice = "if these are descriptions of items, use fancl import --items, or POST /v1/items"

// ItemRecord holds what an item's fields say beyond their text.
type ItemRecord struct {
	Categories *[]string      // if they came as a list
	BarsOnly   bool           // only "|" separates categories, so one may hold a comma
	HasTitle   bool           // even an empty one, which clears the item's title
	Unchanged  bool           // a field held Debezium's placeholder
	HasStart   bool           // even an empty one, which means always
	HasExpiry  bool           // even an empty one, which means never
	Attributes map[string]any // nil if it sets none
	Set        map[string]any // single attributes, if they came as an object
	Named      bool           // the record has a title or categories, though it may be no item event

	CategoriesName, HiddenName string // of the members or columns that hold them
}

// itemChange returns what the record of an item event sets, or nil if the feed says that nothing changed.
func (b *Builder) itemChange(r *Record) (*store.ItemChange, *reject.Fault) {
	b.noteUnsplitList(r)
	change := &store.ItemChange{}
	fault := cmp.Or(r.setTitle(change), r.setCategories(change), r.setHidden(change), b.setAttributes(r, change), b.setBounds(r, change))
	switch {
	case fault != nil:
		return nil, fault
	case *change != store.ItemChange{}:
		return change, nil
	case r.Item.Unchanged:
		return nil, nil
	}
	return nil, faultSetsNothing
}

var faultSetsNothing = reject.Faultf("the item event sets nothing: give a title, categories, hidden, starts or expires, " +
	`or attributes or set as an object such as {"stock": 0}`)

func (r *Record) setTitle(change *store.ItemChange) *reject.Fault {
	switch title := r.Values[field.Title]; {
	case len(title) > maxTitleBytes:
		return reject.Faultf("the title is longer than %d bytes", maxTitleBytes)
	case feed.IsPlaceholder(title):
		r.Item.Unchanged = true
	case len(title) > 0 || r.Item.HasTitle:
		change.Title = new(string(title))
	}
	return nil
}

func (r *Record) setCategories(change *store.ItemChange) *reject.Fault {
	list := r.Item.Categories
	if text := r.Values[field.Categories]; len(text) > 0 {
		list = new([]string)
		// A row with fancl's own op, as in its export, has its list exactly as JSON says. Any other is tidied.
		if !DescribesItem(r.Values[field.Op]) || text[0] != '[' || json.Unmarshal(text, list) != nil || !validCategories(*list) {
			*list = SplitList(string(text), r.Item.BarsOnly)
		}
	}
	switch {
	case list == nil:
	case slices.ContainsFunc(*list, func(category string) bool { return feed.IsPlaceholder([]byte(category)) }):
		r.Item.Unchanged = true
	case !validCategories(*list):
		return reject.Faultf("an item has at most %d categories, of 1 to %d bytes each", MaxCategories, store.MaxIDBytes)
	default:
		change.Categories = list
	}
	return nil
}

// setHidden reads hidden, or else its opposite in a mark such as "active".
func (r *Record) setHidden(change *store.ItemChange) *reject.Fault {
	const words = "true, false, nor a word such as in_stock, out_of_stock, published or draft"
	if text := r.Values[field.Hidden]; len(text) > 0 && !document.IsNullText(text) {
		forSale, ok := scalar.ForSale(string(text))
		if field.NamesAvailability(r.Item.HiddenName) { // nobody maps hidden=Published to hide what is published
			forSale, ok = isForSale(text)
		} else if hidden, isTruth := scalar.Truth(bytes.ToLower(text)); isTruth {
			forSale, ok = !hidden, true
		}
		if !ok {
			return reject.Value(text, "hidden is neither "+words)
		}
		change.Hidden = new(!forSale)
		return nil
	}
	for _, m := range r.Marks {
		if m.Field != field.Active || len(m.Text) == 0 || document.IsNullText(m.Text) {
			continue
		}
		forSale, ok := isForSale(m.Text)
		if !ok && m.Mapped {
			return reject.Value(m.Text, "active is neither "+words)
		}
		if ok && (change.Hidden == nil || !forSale) {
			change.Hidden = new(!forSale)
		}
	}
	return nil
}

// isForSale reads true or false, a shop's word, or a number such as the stock, which must be above zero.
func isForSale(text []byte) (forSale, ok bool) {
	if value, ok := scalar.Truth(bytes.ToLower(text)); ok {
		return value, true
	}
	if number, fault := scalar.ParseNumber(string(text)); fault == nil {
		return number > 0, true
	}
	return scalar.ForSale(string(text))
}

// NoteAvailability warns if a member or a column that is not read as hidden or active says that an item is not for sale.
// The flag is the one that maps it.
func (b *Builder) NoteAvailability(name string, text []byte, flag string) {
	if !field.MaySayAvailability(name) {
		return
	}
	forSale, ok := scalar.ForSale(string(text))
	if field.NamesAvailability(name) {
		forSale, ok = isForSale(text)
	}
	if ok && !forSale {
		b.Rules.Survey.Warn(fmt.Sprintf("%.64q says that some items are not for sale, but they will be recommended: "+
			"to hide them, add %s to %s", name, field.ShellWord("active="+name), flag))
	}
}

// noteUnsplitList warns if a singular name keeps what may be a list of categories in one piece.
func (b *Builder) noteUnsplitList(r *Record) {
	name, text := r.Item.CategoriesName, r.Values[field.Categories]
	if b.Rules.Survey == nil || name == "" || !r.Item.BarsOnly || !bytes.ContainsAny(text, ",;") {
		return
	}
	if len(SplitList(string(text), false)) > len(SplitList(string(text), true)) {
		how := "send them as lists, or separate them with |"
		if r.FromCells {
			how = "add " + field.ShellWord("categories="+name+":list") + " to --columns (columns)"
		}
		b.Rules.Survey.Warn(fmt.Sprintf("%.64q is a singular name, so each of its values is one category, "+
			"even with commas or semicolons: if they are lists, %s", name, how))
	}
}

// NamesOneCategory reports whether a name is singular, so that commas in its values do not separate categories.
func NamesOneCategory(name string) bool { return !strings.HasSuffix(strings.ToLower(name), "s") }

// setBounds sets when the item starts and when it expires.
func (b *Builder) setBounds(r *Record, change *store.ItemChange) (fault *reject.Fault) {
	change.Starts, fault = b.bound(field.Starts, r.Values[field.Starts], r.Item.HasStart)
	if fault == nil {
		change.Expires, fault = b.bound(field.Expires, r.Values[field.Expires], r.Item.HasExpiry)
	}
	return fault
}

// bound reads one of those times. A zero means none. So does an expiry that is too far off to be stored.
func (b *Builder) bound(f field.Field, text []byte, emptyClears bool) (*int64, *reject.Fault) {
	if len(text) == 0 || scalar.IsMissingTime(text) {
		if emptyClears {
			return new(int64(0)), nil
		}
		return nil, nil
	}
	t, fault := b.Times.ParseText(strings.TrimSpace(string(text)), false)
	tooFar := t.Unix() >= math.MaxInt64/1_000_000_000
	switch {
	case fault != nil:
		return nil, reject.Value(text, strings.Replace(fault.Reason, "the timestamp", f.String(), 1))
	case tooFar && f == field.Starts: // as 9999-12-31 stands for a day that is not yet known
		return new(int64(math.MaxInt64)), nil
	case tooFar || t.Unix() <= scalar.SecondsPerDay:
		return new(int64(0)), nil
	}
	return new(t.UnixNano()), nil
}

// Distinct drops the repeats from a list, and keeps its order.
func Distinct(list []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(list, func(s string) bool {
		repeated := seen[s]
		seen[s] = true
		return repeated
	})
}

// SplitList reads a list within text: as MovieLens, JSON, Python or PostgreSQL writes it, or as a person does.
func SplitList(text string, barsOnly bool) []string {
	parts, isLiteral := SplitListLiteral(strings.TrimSpace(text))
	switch {
	case isLiteral:
		parts = Distinct(parts)
	case barsOnly || strings.Contains(text, "|"):
		parts = strings.Split(text, "|")
	case strings.Contains(text, ";") && !htmlEntity.MatchString(text):
		parts = strings.Split(text, ";")
	default:
		parts = strings.Split(text, ",")
	}
	categories := []string{}
	for _, category := range parts {
		category = strings.TrimSpace(category)
		if category != "" && category != "(no genres listed)" && category != `\N` && category != "NULL" {
			categories = append(categories, category)
		}
	}
	return categories
}

// quotedText matches text in either kind of quotes, with backslashes as escapes.
const quotedText = `(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")`

var (
	htmlEntity = regexp.MustCompile(`&#?\w+;`)
	// listElement is quoted text, or a run of other text that ends at a comma or a bracket.
	listElement = regexp.MustCompile(`u?` + quotedText + `|[^\s,\[\]{}'"][^,\[\]{}]*`)
	namedObject = regexp.MustCompile(`['"]name['"]\s*:\s*(` + quotedText + `)`)
	escape      = regexp.MustCompile(`\\(.)`)
)

// SplitListLiteral reads text such as ['a', 'b'], {a,b} or [{"id": 1, "name": "a"}].
func SplitListLiteral(text string) (elements []string, ok bool) {
	if len(text) < 2 {
		return nil, false
	}
	brackets := text[:1] + text[len(text)-1:]
	if brackets != "[]" && brackets != "{}" || strings.Contains(text, "]|") || strings.Contains(text, "}|") {
		return nil, false
	}
	for _, match := range namedObject.FindAllStringSubmatch(text, -1) {
		elements = append(elements, match[1])
	}
	if elements == nil {
		elements = listElement.FindAllString(text, -1)
	}
	for i, element := range elements {
		elements[i] = unquoteElement(element)
	}
	return elements, true
}

func unquoteElement(element string) string {
	if strings.HasPrefix(element, "u'") || strings.HasPrefix(element, `u"`) { // Python 2
		element = element[1:]
	}
	if text, ok := document.Unquote([]byte(element)); ok {
		return string(text)
	}
	if quote := element[0]; (quote == '\'' || quote == '"') && len(element) > 1 {
		return escape.ReplaceAllString(element[1:len(element)-1], "$1")
	}
	return element
}

func validCategories(categories []string) bool {
	invalid := func(category string) bool {
		return category == "" || len(category) > store.MaxIDBytes || !utf8.ValidString(category)
	}
	return len(categories) <= MaxCategories && !slices.ContainsFunc(categories, invalid)
}
