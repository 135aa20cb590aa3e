package placement

import (
	"iter"
	"slices"

	"fancl/internal/lists/recommend"
)

// Split is a request for many users' lists, which has a Choice for each variant.
type Split struct {
	placement *placement
	choices   []Choice
	views     []*recommend.View // by variant, as each may ask for another model
}

// ParseSplit is Parse for many users. Call Prepare before asking for lists.
func (f *File) ParseSplit(kind recommend.Kind, implicit bool, given Given) (*Split, error) {
	p, err := f.find(kind, given)
	if err != nil {
		return nil, err
	}
	s := &Split{placement: p, choices: make([]Choice, len(p.variants))}
	for i := range p.variants {
		s.choices[i], err = p.parse(&p.variants[i], kind, implicit, given)
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// SetLength gives every variant's list a length, which may be more than a request can ask for.
func (s *Split) SetLength(n int) {
	for i := range s.choices {
		s.choices[i].N = n
	}
}

// Prepare takes the views that the lists come from, and the channel that ends them early.
func (s *Split) Prepare(engine *recommend.Engine, done <-chan struct{}) error {
	byModel := map[int]*recommend.View{} // so that a new model does not come between two variants
	for i := range s.choices {
		choice := &s.choices[i]
		choice.Done = done
		if byModel[choice.Model] == nil {
			view, err := engine.ViewOf(uint64(choice.Model))
			if err != nil {
				return err
			}
			byModel[choice.Model] = view
		}
		s.views = append(s.views, byModel[choice.Model])
	}
	return nil
}

// Placement returns the name of the placement that was asked for, or "".
func (s *Split) Placement() string { return s.placement.name }

// Version returns that of the default variant's model.
func (s *Split) Version() uint64 { return s.views[0].Version() }

// Titles reports whether any variant asks an export for titles.
func (s *Split) Titles() bool {
	return slices.ContainsFunc(s.choices, func(choice Choice) bool { return choice.Titles })
}

// Places is how far down the longest list reaches.
func (s *Split) Places() (most int) {
	for i := range s.choices {
		most = max(most, s.choices[i].Places())
	}
	return most
}

// PlacesAtOnce bounds the places that Each holds at one time, unless one list is longer.
func (s *Split) PlacesAtOnce() int { return len(s.choices) * recommend.PlacesAtOnce }

// Warnings returns those of all variants, once each.
func (s *Split) Warnings() (warnings []string) {
	for i := range s.choices {
		warnings = append(warnings, s.views[i].Warnings(s.choices[i].Request)...)
	}
	slices.Sort(warnings)
	return slices.Compact(warnings)
}

// List is one user's list, with what it came from.
type List struct {
	recommend.List
	Choice  *Choice
	Version uint64 // of the model
}

// Each yields the users' lists in order, as recommend.View.RecommendEach does.
func (s *Split) Each(users []string) iter.Seq2[int, List] {
	return func(yield func(int, List) bool) {
		variants := make([]int, len(users))
		members := make([][]string, len(s.choices))
		for i, user := range users {
			variants[i] = s.placement.variantOf(user)
			members[variants[i]] = append(members[variants[i]], user)
		}
		next := make([]func() (int, recommend.List, bool), len(s.choices))
		for v := range s.choices {
			var stop func()
			next[v], stop = iter.Pull2(s.views[v].RecommendEach(members[v], s.choices[v].Request))
			defer stop()
		}
		for i, v := range variants {
			_, list, more := next[v]()
			if !more || !yield(i, List{List: list, Choice: &s.choices[v], Version: s.views[v].Version()}) {
				return
			}
		}
	}
}
