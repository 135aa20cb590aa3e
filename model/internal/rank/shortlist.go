package rank

import (
	"slices"

	"fancl/internal/support/best"
	"fancl/model/internal/rank/source"
)

// shortlist is the best items of one of a source's lists, the best first, as they are kept with a user.
type shortlist struct {
	items []int32
	quota int
	cut   bool // the source may have more
}

func newShortlist(items []int32, list source.List) shortlist {
	return shortlist{items: items, quota: list.Quota, cut: len(items) == list.Quota+source.Spare}
}

// without returns l less the items that skip rejects. It copies only if there are any.
func (l shortlist) without(skip func(int32) bool) shortlist {
	at := slices.IndexFunc(l.items, skip)
	if at >= 0 {
		l.items = append(l.items[:at:at], best.FirstAllowed(l.items[at+1:], len(l.items), skip)...)
	}
	return l
}

// keptLists are a user's shortlists, by member and then by list. A member that keeps none has nil.
type keptLists [][]shortlist

func (kept keptLists) without(skip func(int32) bool) keptLists {
	left := make(keptLists, len(kept))
	for i, lists := range kept {
		left[i] = slices.Clone(lists)
		for list := range lists {
			left[i][list] = lists[list].without(skip)
		}
	}
	return left
}

// hasRunLow reports whether a source that has more items is left with under a quarter of a quota.
func (kept keptLists) hasRunLow() bool {
	isLow := func(l shortlist) bool { return l.cut && 4*len(l.items) < l.quota }
	return slices.ContainsFunc(kept, func(lists []shortlist) bool { return slices.ContainsFunc(lists, isLow) })
}

// allowed returns the user's kept lists, with the items that a query allows. Asking the
// sources again costs as much as several pools, so it waits until one of them has run low.
func (u *User) allowed(r *source.Request, q Query) keptLists {
	if q.Among == nil && q.Skip == nil {
		return u.kept
	}
	lists := u.kept.without(q.rejects)
	if !lists.hasRunLow() {
		return lists
	}
	lists = u.among(r, q.Among)
	if q.Skip == nil {
		return lists
	}
	return u.refilled(r, lists.without(q.Skip), source.Filter{
		Among: q.Among,
		Skip:  func(item int32) bool { return r.Had(item) || q.Skip(item) },
	})
}

// among returns the user's lists from a selection.
func (u *User) among(r *source.Request, selection *source.Selection) keptLists {
	if selection == nil {
		return u.kept
	}
	last := u.selected.Load()
	if last != nil && last.serial == selection.Serial() {
		return last.lists
	}
	lists := u.refilled(r, u.kept.without(selection.Items().Lacks), source.Filter{Among: selection, Skip: r.Had})
	u.selected.Store(&selectedLists{serial: selection.Serial(), lists: lists})
	return lists
}

// refilled asks the sources again for each list that lacks some of its quota. It changes kept.
func (u *User) refilled(r *source.Request, kept keptLists, filter source.Filter) keptLists {
	isWanted := func(p source.Proposal) bool { return p.Wanted > 0 }
	for i, lists := range kept {
		proposals := make([]source.Proposal, len(lists))
		for list, l := range lists {
			if l.cut && len(l.items) < l.quota {
				proposals[list].Wanted = l.quota + source.Spare
			}
		}
		if !slices.ContainsFunc(proposals, isWanted) {
			continue
		}
		u.readings[i].Propose(r, filter, proposals)
		for list, proposal := range proposals {
			if isWanted(proposal) {
				lists[list] = newShortlist(proposal.Items, u.ranker.members[i].Lists[list])
			}
		}
	}
	return kept
}
