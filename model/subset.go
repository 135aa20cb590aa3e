package model

import (
	"slices"

	"fancl/model/internal/rank/source"
	"fancl/model/internal/scan"
)

// Subset is the items of one model that a filter keeps. A list costs little more with it than with no filter,
// while a narrow Query.Skip is asked about the whole catalog. It is immutable.
type Subset struct {
	model     *Model
	selection *source.Selection
}

// Subset asks keeps about each of m's items.
func (m *Model) Subset(keeps func(item int32) bool) *Subset {
	return &Subset{model: m, selection: source.NewSelection(m.catalog.Subset(keeps))}
}

// Revised asks keeps about some items again, and passes over those that the model lacks.
func (s *Subset) Revised(items []int32, keeps func(item int32) bool) *Subset {
	items = slices.DeleteFunc(slices.Clone(items), s.model.lacks)
	revised := s.model.catalog.Revised(s.items(), items, keeps)
	if revised == s.items() {
		return s
	}
	return &Subset{model: s.model, selection: source.NewSelection(revised)}
}

// forRanker and items return nil for a nil Subset.
func (s *Subset) forRanker() *source.Selection {
	if s == nil {
		return nil
	}
	return s.selection
}

func (s *Subset) items() *scan.Subset { return s.forRanker().Items() }
