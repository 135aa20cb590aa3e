package rule

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/parser/utils"

	"fancl/store"
)

// types is a set of the types that values have.
type types uint8

const (
	numberType types = 1 << iota
	dateType         // text that is a date
	wordsType        // any other text
	instantType
	otherType

	textTypes = dateType | wordsType
)

func typeOf(value any) types {
	switch value := value.(type) {
	case float64, json.Number:
		return numberType
	case string:
		_, ok := parseDate(value)
		if ok {
			return dateType
		}
		return wordsType
	}
	return otherType
}

// path names an attribute, or a field within one. Each name in it follows a separator.
type path string

const separator = "\x00"

func (p path) field(name string) path { return p + separator + path(name) }

// String returns the path as a rule spells it.
func (p path) String() string {
	var text strings.Builder
	for i, name := range strings.Split(string(p), separator)[1:] {
		switch {
		case !utils.IsValidIdentifier(name) && i == 0:
			text.WriteString("$env[" + strconv.Quote(name) + "]")
		case !utils.IsValidIdentifier(name):
			text.WriteString("[" + strconv.Quote(name) + "]")
		case i == 0:
			text.WriteString(name)
		default:
			text.WriteString("." + name)
		}
	}
	return text.String()
}

// Schema counts the attributes of a catalogue by name and type. The zero value is that of an empty one.
type Schema struct {
	counts map[path]map[types]int // a list counts as each of its elements too
}

// Replace takes one description out of the counts, and puts another in. Either may be nil.
func (s *Schema) Replace(former, latter *store.Description) {
	if s.counts == nil {
		s.counts = map[path]map[types]int{}
	}
	if latter != nil {
		s.countFields("", latter.Attributes, 1)
	}
	if former != nil {
		s.countFields("", former.Attributes, -1)
	}
}

func (s *Schema) countFields(owner path, fields map[string]any, step int) {
	for name, value := range fields {
		at := owner.field(name)
		switch value := value.(type) {
		case map[string]any:
			s.countFields(at, value, step)
		case []any:
			for _, element := range value {
				s.count(at, typeOf(element), step)
			}
		}
		s.count(at, typeOf(value), step)
	}
}

func (s *Schema) count(at path, t types, step int) {
	byType := s.counts[at]
	if byType == nil {
		byType = map[types]int{}
		s.counts[at] = byType
	}
	byType[t] += step
	if byType[t] == 0 {
		delete(byType, t)
	}
	if len(byType) == 0 {
		delete(s.counts, at)
	}
}

// typesAt returns the types that a rule may find at a path. It is empty if no item has such an attribute.
func (s *Schema) typesAt(at path) (found types) {
	for t := range s.counts[at] {
		found |= t
	}
	if found != 0 {
		return found
	}
	ofPage, ok := strings.CutPrefix(string(at), separator+"page"+separator)
	if ok {
		return s.typesAt(path("").field(ofPage))
	}
	return builtInTypes[string(at[len(separator):])]
}

var builtInTypes = map[string]types{
	"item": wordsType, "title": wordsType, "categories": wordsType, "now": instantType, "page": otherType, "$env": otherType,
}

// names returns all that a rule may name, as it spells them.
func (s *Schema) names() []string {
	names := slices.Collect(maps.Keys(builtInTypes))
	for at := range s.counts {
		names = append(names, at.String())
	}
	slices.Sort(names)
	return names
}
