package rule

import (
	"fmt"
	"slices"
	"strings"

	"fancl/internal/support/suggest"
)

// operand is what is known of a term's values before any item is seen.
type operand struct {
	paths []path // the attributes whose values it may take
	fixed types  // of its other values
}

func (o operand) or(other operand) operand {
	return operand{paths: slices.Concat(o.paths, other.paths), fixed: o.fixed | other.fixed}
}

func (o operand) types(s *Schema) types {
	all := o.fixed
	for _, at := range o.paths {
		all |= s.typesAt(at)
	}
	return all
}

// describe says which of some types an operand has.
func (o operand) describe(s *Schema, wanted types) string {
	what := "text"
	if wanted == numberType {
		what = "a number"
	}
	for _, at := range o.paths {
		found := s.typesAt(at)
		switch {
		case found&wanted == 0:
		case found&numberType != 0 && found&textTypes != 0:
			return fmt.Sprintf("%.64s, which is %s in some items", at, what)
		default:
			return fmt.Sprintf("%.64s, which is %s", at, what)
		}
	}
	return what
}

// demand is a pair of operands whose types must agree.
type demand struct {
	compares    bool // if not, the right one only stands for the type that an operator needs
	left, right operand
}

// warning returns "" if the types agree.
func (d demand) warning(s *Schema) string {
	for _, pair := range [][2]operand{{d.left, d.right}, {d.right, d.left}} {
		a, b := pair[0], pair[1]
		aTypes, bTypes := a.types(s), b.types(s)
		switch {
		case aTypes&wordsType != 0 && bTypes&instantType != 0:
			return fmt.Sprintf("takes %s, for a time: write times as 2026-03-01, in RFC 3339 or as Unix seconds", a.describe(s, wordsType))
		case aTypes&textTypes == 0 || bTypes&numberType == 0:
		case d.compares:
			return fmt.Sprintf("compares %s with %s: text never equals a number and has no order with one, "+
				"so add or remove the quotes, or store the attribute in the other type",
				withComma(a.describe(s, textTypes)), b.describe(s, numberType))
		case a.paths != nil:
			return fmt.Sprintf("needs a number, and gets %s: store numbers without quotes, and read a date with days_since",
				a.describe(s, textTypes))
		default:
			return fmt.Sprintf("needs text, and gets %s: store it as text", b.describe(s, numberType))
		}
	}
	return ""
}

// withComma closes the clause that a description may end in.
func withComma(description string) string {
	if strings.Contains(description, ", which") {
		return description + ","
	}
	return description
}

// Warnings says where the rule does not fit a catalogue or its scope. Each is a sentence that lacks its subject.
func (e *expression) Warnings(s *Schema) (warnings []string) {
	add := func(warning string) {
		if warning != "" && !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	for _, at := range e.uses.paths {
		add(s.missing(at))
	}
	if e.uses.page && e.scope.page == nil && s.counts[path("").field("page")] == nil {
		add("names page, which only a list of similar items has")
	}
	for _, d := range e.uses.demands {
		add(d.warning(s))
	}
	return warnings
}

// Warnings is for a parameter that names an attribute, or with dots a field within one. It has a warning if no item has that.
func (s *Schema) Warnings(attribute string) []string {
	warning := s.missing(path("").field(strings.ReplaceAll(attribute, ".", separator)))
	if warning == "" || s.typesAt(path("").field(attribute)) != 0 {
		return nil
	}
	return []string{warning}
}

func (s *Schema) missing(at path) string {
	if s.typesAt(at) != 0 {
		return ""
	}
	name, ofPage := strings.CutPrefix(at.String(), "page.")
	nearest := s.nearest(name)
	switch {
	case nearest == "":
		return fmt.Sprintf("names %.64s, which no item has: check the name, or import the attribute", at)
	case ofPage:
		nearest = "page." + nearest
	}
	return fmt.Sprintf("names %.64s, which no item has: did you mean %.64s?", at, nearest)
}

// nearest returns the name that another is likely meant for, or "". Case and punctuation count for nothing.
func (s *Schema) nearest(name string) string {
	const longestName = 64 // a comparison costs the product of the lengths
	names := slices.DeleteFunc(s.names(), func(known string) bool { return len(known) > longestName })
	bare := make([]string, len(names))
	for i := range names {
		bare[i] = bareName(names[i])
	}
	nearest := bareName(name[:min(len(name), longestName)])
	if !slices.Contains(bare, nearest) {
		nearest = suggest.Nearest(nearest, bare)
	}
	if nearest == "" {
		return ""
	}
	return names[slices.Index(bare, nearest)]
}

var punctuation = strings.NewReplacer(`$env["`, "", `"]`, "", `["`, "", "_", "", "-", "", " ", "", ".", "")

func bareName(name string) string { return strings.ToLower(punctuation.Replace(name)) }
