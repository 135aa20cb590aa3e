// Package rank orders a user's list. Several sources each propose a few dozen items,
// and a small network, learned from the store's own events, orders that pool.
//
// This package holds the pool and the blend. It knows the sources only through package
// source and the list below. Package network scores, and package learn makes a Ranker.
package rank

import (
	"context"
	"slices"

	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/rank/source/live"
	"fancl/model/internal/rank/source/own"
	"fancl/model/internal/rank/source/popular"
	"fancl/model/internal/rank/source/tables"
	"fancl/model/internal/rank/source/taste"
	"fancl/model/internal/rank/source/trending"
)

// Sources are those that a run fits, in the order in which they fill a pool.
// A stored model is served with the ones that it was fitted with.
var Sources = []*source.Source{
	&taste.Source,
	&tables.Source,
	&own.Source,
	&trending.Source,
	&popular.Source,
	&live.Source,
}

// retired are the sources that only stored models still have.
var retired = []*source.Source{&trending.Plain}

// Features returns the names of the features of all Sources, as a new network takes them.
func Features() []string {
	names := []string{network.Bias}
	for _, s := range Sources {
		names = append(names, s.Features...)
	}
	return names
}

// Phrase puts a kind of evidence in words, or returns "" if no source has it.
func Phrase(kind string) string {
	for _, s := range Sources {
		at := slices.IndexFunc(s.Evidence, func(e source.Evidence) bool { return e.Kind == kind })
		if at >= 0 {
			return s.Evidence[at].Phrase
		}
	}
	return ""
}

// member is a source as one ranker has it.
type member struct {
	*source.Source
	fitted source.Fitted
	rows   []int // of each of its features among the network's, or -1 if the network lacks it
}

// Fit fits all Sources, and returns a ranker with no network. previous is the ranker that the run goes
// on from, or nil; numbers then gives each item's number in that one. If the context is cancelled,
// the result must be discarded.
func Fit(ctx context.Context, t source.Training, previous *Ranker, numbers []int32) *Ranker {
	r := &Ranker{Basis: t.Basis}
	for _, s := range Sources {
		t.Previous = previous.earlier(s, numbers)
		r.members = append(r.members, member{Source: s, fitted: s.Fit(ctx, t)})
	}
	r.SetNetwork(nil)
	return r
}

// earlier returns a source as r has it, or nil. r may be nil.
func (r *Ranker) earlier(s *source.Source, numbers []int32) *source.Previous {
	if r == nil {
		return nil
	}
	at := slices.IndexFunc(r.members, func(m member) bool { return m.Source == s })
	if at < 0 {
		return nil
	}
	return &source.Previous{Fitted: r.members[at].fitted, Basis: r.Basis, Horizon: r.Horizon, Numbers: numbers}
}
