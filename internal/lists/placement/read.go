package placement

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
	"fancl/internal/support/textfile"
)

// Limits on the file. docs/limits.md states them.
const (
	maxNameBytes  = 64
	maxPlacements = 200
	maxVariants   = 20
)

// rounding is how far a sum of shares such as 0.1 + 0.2 + 0.7 may miss 1.
const rounding = 1e-9

// feedback is what the daemon's settings say of its events, which a file's parameters must suit.
type feedback struct {
	implicit bool
	types    map[string]string // as the setting event_types
}

// parse reads the text of a placements file. Its errors name a line.
func parse(content string, events feedback) (*File, error) {
	roots, err := textfile.YAML(content)
	if err != nil {
		return nil, err
	}
	entries, err := entriesOf(roots...)
	if err != nil {
		return nil, err
	}
	var all section
	at := slices.IndexFunc(entries, func(e entry) bool { return strings.EqualFold(e.key.Value, "all") })
	if at >= 0 {
		all, err = readSection(entries[at], section{}, "record")
		if err != nil {
			return nil, err
		}
		entries = slices.Delete(entries, at, at+1)
	}
	f := &File{placements: map[string]*placement{}}
	f.all, err = newPlacement("", all, events)
	if err != nil {
		return nil, err
	}
	for i, e := range entries {
		if i == maxPlacements {
			return nil, faultAt(e.key, "there are more than %d placements: remove some", maxPlacements)
		}
		f.placements[e.key.Value], err = readPlacement(e, all, events)
		if err != nil {
			return nil, err
		}
	}
	return f, nil
}

func readPlacement(e entry, all section, events feedback) (*placement, error) {
	s, err := readSection(e, all, "record", "variants")
	if err != nil {
		return nil, err
	}
	return newPlacement(e.key.Value, s, events)
}

// newPlacement gives the control the lowest points, and the other variants the highest.
// So the control keeps its users when another variant is added, or changes its share.
func newPlacement(name string, s section, events feedback) (*placement, error) {
	if err := s.check(events); err != nil {
		return nil, err
	}
	p := &placement{name: name, record: s.record, variants: []variant{{settings: s.settings, name: Default, share: 1}}}
	top := 1.0
	for _, e := range slices.SortedFunc(slices.Values(s.variants), func(a, b entry) int { return cmp.Compare(a.key.Value, b.key.Value) }) {
		v, err := readVariant(e, s, events)
		if err != nil {
			return nil, err
		}
		if v.name != Control {
			top -= v.share
			v.from = top
		}
		p.variants[0].share -= v.share
		p.variants = append(p.variants, v)
	}
	rest := &p.variants[0].share
	if *rest < -rounding {
		return nil, faultAt(s.variants[0].key, "the shares of %s add up to %.4g: they may have 1 between them", name, 1-*rest)
	}
	if *rest < rounding {
		*rest = 0
	}
	return p, nil
}

func readVariant(e entry, parent section, events feedback) (variant, error) {
	name := e.key.Value
	switch {
	case strings.EqualFold(name, Default):
		return variant{}, faultAt(e.key, "default is the variant of all other users: put its parameters in the placement itself")
	case strings.EqualFold(name, Control) && name != Control:
		return variant{}, faultAt(e.key, "results compare with the variant control: write %s in small letters", name)
	}
	s, err := readSection(e, parent, "share")
	if err != nil {
		return variant{}, err
	}
	if s.share == nil {
		return variant{}, faultAt(e.key, "the variant %s has no share: add one, such as share: 0.1", name)
	}
	return variant{settings: s.settings, name: name, share: *s.share}, s.check(events)
}

// section is "all", a placement or a variant, with what it inherits.
type section struct {
	settings
	key      *yaml.Node
	record   bool
	variants []entry
	share    *float64
}

// readSection reads the parameters of lists, the key "list", and the keys that only this kind of section has.
func readSection(named entry, parent section, ownKeys ...string) (section, error) {
	s := section{key: named.key, record: parent.record, settings: settings{list: parent.list, values: map[string][]string{}}}
	maps.Copy(s.values, parent.values)
	if err := checkName(named); err != nil {
		return s, err
	}
	entries, err := entriesOf(named.value)
	if err != nil {
		return s, err
	}
	for _, e := range entries {
		if err := s.set(e, ownKeys); err != nil {
			return s, err
		}
	}
	return s, nil
}

func checkName(e entry) error {
	name := e.key.Value
	isOdd := func(r rune) bool {
		return !unicode.In(r, unicode.L, unicode.M, unicode.N) && !strings.ContainsRune("_-./: ", r)
	}
	switch {
	case name == "" || len(name) > maxNameBytes || strings.ContainsFunc(name, isOdd):
		return faultAt(e.key, "%+.80q cannot be a name: use up to %d bytes of letters, digits, spaces and _-./:", name, maxNameBytes)
	case e.value.Kind != yaml.MappingNode && !textfile.IsNull(e.value) || name == "variants":
		return faultAt(e.key, "%s stands where a name belongs: indent it under a name, and write each parameter as key: value", name)
	}
	return nil
}

var lists = map[string]recommend.Substitute{
	"trending": recommend.TrendingItems, "popular": recommend.PopularItems, "none": recommend.NoItems,
}

func (s *section) set(e entry, ownKeys []string) (err error) {
	key := keyOf(e.key)
	if err := checkKey(e, ownKeys); err != nil {
		return err
	}
	if key == "variants" {
		s.variants, err = entriesOf(e.value)
		if len(s.variants) > maxVariants {
			return faultAt(e.key, "there are more than %d variants: remove some", maxVariants)
		}
		return err
	}
	values, err := valuesOf(e)
	if err != nil {
		return err
	}
	if err := s.setValues(key, values); err != nil {
		return faultAt(e.key, "%v", err)
	}
	return nil
}

func (s *section) setValues(key string, values []string) (err error) {
	text := strings.Join(values, ",")
	switch key {
	case "record":
		s.record, err = api.ParseFlag(key, text)
	case "share":
		s.share, err = parseShare(text)
	case "list":
		s.list = lists[strings.ToLower(text)]
		if s.list == recommend.OwnItems {
			return fmt.Errorf("list is %.64q: give trending, popular or none", text)
		}
	default:
		s.values[key] = join(key, s.values[key], values)
		return recommend.Check(key, s.values[key])
	}
	return err
}

func parseShare(text string) (*float64, error) {
	number, isPercent := strings.CutSuffix(text, "%")
	share, err := api.ParseNumber("share", strings.TrimSpace(number))
	if isPercent {
		share /= 100
	}
	if err != nil || share < 0 || share > 1 {
		return nil, fmt.Errorf("share is %.64q: give a number from 0 to 1, such as 0.1, or 10%%", text)
	}
	return &share, nil
}

// check refuses parameters that are each fine alone, but cannot work together. It assumes that the request will give candidates.
func (s *section) check(events feedback) error {
	_, err := recommend.Parse(recommend.Personal, events.implicit, func(name string) []string {
		if name == "candidates" {
			return []string{"any"}
		}
		return s.values[name]
	})
	values := func(name string) []string { return s.values[name] }
	for _, kind := range []recommend.Kind{recommend.Personal, recommend.Similar} {
		err = cmp.Or(err, recommend.CheckTypes(kind, events.implicit, values, events.types))
	}
	if err != nil {
		return faultAt(s.key, "in %s, %v", s.key.Value, err)
	}
	return nil
}
