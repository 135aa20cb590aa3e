package config

import (
	"errors"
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

func list[T ~string](field *[]T, form string) value {
	v := parsed(field, form, "", func(s string) ([]T, error) { return split[T](s, ","), nil })
	v.many = true
	return v
}

func addresses(field *[]string) value {
	v := parsed(field, "HOST:PORT,...", "", func(s string) ([]string, error) {
		all := split[string](s, ",")
		for _, one := range all {
			if err := checkAddress(one); err != nil {
				return nil, err
			}
		}
		return all, nil
	})
	v.many = true
	return v
}

func pairs(field *map[string]string) value {
	return pairsOf(field, "FIELD=PATH,...", "user=actor.id,item=sku")
}

// pairsOf is a list of NAME=VALUE. Its errors show the example.
func pairsOf(field *map[string]string, form, example string) value {
	v := parsed(field, form, "", func(s string) (map[string]string, error) {
		var byName map[string]string
		for _, pair := range split[string](s, ",") {
			parts := split[string](pair, "=")
			if len(parts) != 2 {
				return nil, errors.New("use pairs such as " + example)
			}
			if byName == nil {
				byName = map[string]string{}
			}
			byName[parts[0]] = parts[1]
		}
		return byName, nil
	})
	v.many = true
	return v
}

func secrets(field *[]Secret) value {
	v := list(field, "KEY,...")
	v.secret = true
	return v
}
