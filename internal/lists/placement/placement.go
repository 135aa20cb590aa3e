// Package placement reads the file that names the spots where lists appear, puts each user in a variant, and joins
// a request's parameters with the file's. It knows those parameters only by the table in package recommend.
// It reads that one file, and never touches the store.
package placement

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
)

const (
	// Default is the variant of all users who are in no other.
	Default = "default"
	// Control is the variant with which results compare the others.
	Control = "control"
)

// File is the content of a placements file. It never changes. A nil File has no placements.
type File struct {
	all        *placement // for lists that name no placement
	placements map[string]*placement
}

type placement struct {
	name     string
	record   bool
	variants []variant // Default is the first, and the others follow by name
}

// variant has the users whose point lies in [from, from+share), unless it is Default.
type variant struct {
	settings
	name        string
	from, share float64
}

// settings are what a part of the file says about its lists.
type settings struct {
	values map[string][]string // by parameter, as a URL would have them
	list   recommend.Substitute
}

// Names returns the placements' names in order.
func (f *File) Names() []string {
	if f == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(f.placements))
}

// Shares returns the share of each variant of a placement, or nil if there is no such placement.
func (f *File) Shares(name string) map[string]float64 {
	if f == nil || f.placements[name] == nil {
		return nil
	}
	shares := map[string]float64{}
	for _, v := range f.placements[name].variants {
		shares[v.name] = v.share
	}
	return shares
}

// Unknown returns the error for a name that is none of the known placements.
func Unknown(name string, known []string) error {
	if len(known) == 0 {
		return api.Invalidf("there is no placement %.64q, nor any other: name it in the file that --placements gives", name)
	}
	return api.Invalidf("there is no placement %.64q: give one of %s", name, strings.Join(known, ", "))
}

// Given returns the values of a request's parameter, or nil if it is left out.
type Given = func(name string) []string

// Choice is the request of one variant. Placement and Variant are empty if the caller named no placement.
type Choice struct {
	recommend.Request
	Placement, Variant string
	Record             bool // a list that is served counts as shown
}

// Parse is recommend.Parse with the file's parameters added, for the variant of the request's user.
func (f *File) Parse(kind recommend.Kind, implicit bool, given Given) (Choice, error) {
	if !recommend.Takes(kind, "placement") || f == nil && given("placement") == nil {
		request, err := recommend.Parse(kind, implicit, given)
		return Choice{Request: request}, err
	}
	p, err := f.find(kind, given)
	if err != nil {
		return Choice{}, err
	}
	var user string
	if len(p.variants) > 1 && recommend.Takes(kind, "user") {
		user = first(given("user"))
	}
	return p.parse(&p.variants[p.variantOf(user)], kind, implicit, given)
}

// emptyAll stands for the section "all" where there is no file.
var emptyAll = &placement{variants: []variant{{}}}

// find returns the placement that a request names, or the section "all".
func (f *File) find(kind recommend.Kind, given Given) (*placement, error) {
	name := first(given("placement"))
	switch {
	case name == "" && f == nil:
		return emptyAll, nil
	case name == "":
		return f.all, nil
	case f != nil && f.placements[name] != nil:
		return f.placements[name], nil
	}
	_, _ = recommend.Parse(kind, false, given) // This reads every parameter, or the caller would report them as unknown.
	return nil, Unknown(name, f.Names())
}

func first(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[0]
}

// variantOf returns the index of a user's variant. The hash must never change, or running tests would mix their users.
func (p *placement) variantOf(user string) int {
	if user == "" || len(p.variants) == 1 {
		return 0
	}
	hash := sha256.Sum256([]byte(p.name + "\x00" + user))
	point := float64(binary.BigEndian.Uint64(hash[:])>>11) / (1 << 53)
	for i := 1; i < len(p.variants); i++ {
		v := &p.variants[i]
		if v.from <= point && point < v.from+v.share {
			return i
		}
	}
	return 0
}

func (p *placement) parse(v *variant, kind recommend.Kind, implicit bool, given Given) (Choice, error) {
	request, err := recommend.Parse(kind, implicit, func(name string) []string { return join(name, v.values[name], given(name)) })
	if err != nil {
		return Choice{}, err
	}
	request.Substitute(v.list)
	choice := Choice{Request: request, Record: p.record}
	if p.name != "" {
		choice.Placement = p.name
		choice.Variant = v.name
	}
	return choice, nil
}

// join combines a parameter's values from an outer section with those from an inner section or a request.
// The inner ones win, but filters add up. The inner filter must compile by itself, or "a) || (b" would undo the outer one.
func join(name string, outer, inner []string) []string {
	switch {
	case inner == nil:
		return outer
	case name != "filter" || first(outer) == "" || len(inner) != 1:
		return inner
	case inner[0] == "":
		return outer
	case recommend.Check(name, inner) != nil:
		return inner
	}
	return []string{"(" + outer[0] + "\n) && (" + inner[0] + "\n)"} // a line's end closes a comment
}
