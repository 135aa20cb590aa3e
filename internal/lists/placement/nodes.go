package placement

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"fancl/internal/lists/recommend"
	"fancl/internal/support/suggest"
	"fancl/internal/support/textfile"
)

// This file turns YAML's nodes into keys and the texts of their values.

// entry is a key of a mapping, with its value.
type entry struct{ key, value *yaml.Node }

func faultAt(node *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", node.Line, fmt.Sprintf(format, args...))
}

// keyOf returns the name of the parameter that a key spells, perhaps as its flag does.
func keyOf(key *yaml.Node) string { return strings.ToLower(strings.ReplaceAll(key.Value, "-", "_")) }

// entriesOf returns the entries of some mappings, and refuses a key that occurs twice. A null has no entries.
func entriesOf(mappings ...*yaml.Node) (entries []entry, err error) {
	lineOf := map[string]int{}
	for _, mapping := range mappings {
		if mapping.Kind != yaml.MappingNode && !textfile.IsNull(mapping) {
			return nil, faultAt(mapping, "write each name with a colon and no dash, and indent its parameters under it")
		}
		for pair := range slices.Chunk(mapping.Content, 2) {
			key := pair[0]
			if key.Tag == "!!merge" {
				return nil, faultAt(key, "<< is not read: put shared parameters under all, or give each value its own anchor")
			}
			line, twice := lineOf[keyOf(key)]
			if twice {
				return nil, faultAt(key, "%.64s is already on line %d: keep one of the two", key.Value, line)
			}
			lineOf[keyOf(key)] = key.Line
			entries = append(entries, entry{key: key, value: textfile.Resolve(pair[1])})
		}
	}
	return entries, nil
}

// keyPlaces has the keys that are not allowed in every section, and says where each belongs.
var keyPlaces = map[string]string{
	"record":    "under all or a placement",
	"variants":  "under a placement",
	"share":     "under a variant",
	"user":      "in the request",
	"item":      "in the request",
	"placement": "in the request",
}

func checkKey(e entry, ownKeys []string) error {
	key := keyOf(e.key)
	known := slices.DeleteFunc(recommend.ParameterNames(), func(name string) bool { return keyPlaces[name] != "" })
	known = slices.Concat(known, []string{"list"}, ownKeys)
	meant := suggest.Nearest(key, known)
	switch {
	case slices.Contains(known, key):
		return nil
	case keyPlaces[key] != "":
		return faultAt(e.key, "%s belongs %s", key, keyPlaces[key])
	case meant != "":
		return faultAt(e.key, "unknown key %.64q: did you mean %s?", e.key.Value, meant)
	}
	return faultAt(e.key, "unknown key %.64q: check its indentation, or use one of %s", e.key.Value, strings.Join(known, ", "))
}

// valuesOf returns a value, or those of a list. A scalar keeps its own text, so that the id 007 does not become 7.
// A pair such as {family: 1} becomes family:1.
func valuesOf(e entry) ([]string, error) {
	if err := textfile.CheckQuotes(e.value); err != nil {
		return nil, faultAt(e.key, "%s: %v", e.key.Value, err)
	}
	nodes := e.value.Content
	if e.value.Kind == yaml.ScalarNode {
		nodes = []*yaml.Node{e.value}
	}
	values := []string{}
	for i, node := range nodes {
		node = textfile.Resolve(node)
		switch {
		case node.Style&yaml.TaggedStyle != 0 || node.Anchor != "" && node.Value == "":
			return nil, faultAt(e.key, "YAML gives the start of this value a meaning: put all of %s's value in quotes", e.key.Value)
		case node.Kind != yaml.ScalarNode || textfile.IsNull(node):
			return nil, faultAt(e.key, "%s needs a plain value, or a list of them", e.key.Value)
		case e.value.Kind == yaml.MappingNode && i%2 == 1:
			values[i/2] += ":" + node.Value
		default:
			values = append(values, textOf(e, node))
		}
	}
	return values, nil
}

// flagWords are the other spellings that YAML 1.1 has for true and false.
var flagWords = map[string]string{"yes": "true", "on": "true", "no": "false", "off": "false"}

func textOf(e entry, scalar *yaml.Node) string {
	text := strings.TrimSpace(scalar.Value)
	flag, isWord := flagWords[strings.ToLower(text)]
	if isWord && (keyOf(e.key) == "record" || recommend.IsFlag(keyOf(e.key))) {
		return flag
	}
	return text
}
