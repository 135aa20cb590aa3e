package config

import (
	"errors"
	"fmt"
	"strings"
)

// split returns the trimmed, non-empty parts of s between separators.
func split[T ~string](s, separator string) []T {
	var parts []T
	for part := range strings.SplitSeq(s, separator) {
		part = strings.TrimSpace(part)
		if part != "" {
			parts = append(parts, T(part))
		}
	}
	return parts
}

// part is an element of a list in the file, or a pair of a mapping.
type part struct {
	name string // "" in a list
	text string
}

// String spells the part as a flag would.
func (p part) String() string {
	if p.name == "" {
		return p.text
	}
	return p.name + "=" + p.text
}

func joinParts(parts []part) string {
	texts := make([]string, len(parts))
	for i, p := range parts {
		texts[i] = p.String()
	}
	return strings.Join(texts, ",")
}

// joined reads a YAML list by joining its elements with commas, as a flag has them. It suits values that cannot hold a comma.
func joined(set func(string) error) func([]part) error {
	return func(parts []part) error { return set(joinParts(parts)) }
}

// commaList binds a field that takes several values, none of which can hold a comma. It gives parse each value,
// with the results for those before it.
func commaList(field *[]string, form string, parse func(text string, before []string) (string, error)) value {
	v := parsed(field, form, "", func(s string) (all []string, err error) {
		for _, text := range split[string](s, ",") {
			one, err := parse(text, all)
			if err != nil {
				return nil, err
			}
			all = append(all, one)
		}
		return all, nil
	})
	v.many = true
	v.setParts = joined(v.set)
	return v
}

func hosts(field *[]string) value {
	return commaList(field, "HOST,...", func(host string, _ []string) (string, error) { return host, nil })
}

func addresses(field *[]string) value {
	return commaList(field, "HOST:PORT,...", func(address string, _ []string) (string, error) {
		if err := checkAddress(address); err != nil {
			return "", fmt.Errorf("for %q %w", address, err)
		}
		return address, nil
	})
}

// secrets binds a list of keys. Text is split at commas, but the elements of a YAML list stay whole.
func secrets(field *[]Secret) value {
	v := parsed(field, "KEY,...", "", func(s string) ([]Secret, error) { return split[Secret](s, ","), nil })
	v.many = true
	v.secret = true
	v.setParts = func(parts []part) error {
		*field = nil
		for _, p := range parts {
			if p.name != "" {
				return errors.New("it takes a list, such as [a, b], and no names")
			}
			*field = append(*field, Secret(p.text))
		}
		return nil
	}
	return v
}

func pairs(field *map[string]string) value {
	return pairsOf(field, "FIELD=PATH,...", "user=actor.id,item=sku")
}

// pairsOf binds a field that takes a list of NAME=VALUE. In the file it may be a YAML
// mapping, whose names and values may then hold any character. Its errors show the example.
func pairsOf(field *map[string]string, form, example string) value {
	setParts := func(parts []part) error {
		*field = nil
		for _, p := range splitPairs(parts) {
			if p.name == "" || p.text == "" {
				return fmt.Errorf("%q is no pair: use pairs such as %s", p, example)
			}
			if *field == nil {
				*field = map[string]string{}
			}
			(*field)[p.name] = p.text
		}
		return nil
	}
	set := func(s string) error { return setParts([]part{{text: s}}) }
	return value{form: form, many: true, set: set, setParts: setParts}
}

// splitPairs turns the text a=1,b=2 into two named parts. A part with no = has no name.
func splitPairs(parts []part) []part {
	var all []part
	for _, p := range parts {
		if p.name != "" {
			all = append(all, p)
			continue
		}
		for _, pair := range split[string](p.text, ",") {
			halves := split[string](pair, "=")
			if len(halves) == 2 {
				all = append(all, part{name: halves[0], text: halves[1]})
			} else {
				all = append(all, part{text: pair})
			}
		}
	}
	return all
}

// parameters binds a field that takes a list of NAME=VALUE, in which a name may repeat and a value may hold an =.
// In the file it may be a YAML list or a mapping, whose values may then hold commas too.
func parameters(field *map[string][]string) value {
	setParts := func(parts []part) error {
		*field = nil
		for _, p := range parts {
			name, text, isPair := strings.Cut(p.String(), "=")
			if !isPair {
				return fmt.Errorf("%q is no pair: use pairs such as n=5, and put a value with a comma in the file", p)
			}
			if *field == nil {
				*field = map[string][]string{}
			}
			name = strings.TrimSpace(name)
			(*field)[name] = append((*field)[name], strings.TrimSpace(text))
		}
		return nil
	}
	set := func(s string) error {
		var parts []part
		for _, pair := range split[string](s, ",") {
			parts = append(parts, part{text: pair})
		}
		return setParts(parts)
	}
	return value{form: "NAME=VALUE,...", many: true, set: set, setParts: setParts}
}
