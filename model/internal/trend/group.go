package trend

import (
	"sync/atomic"
	"weak"

	"fancl/internal/support/best"
)

// groupLeaders is enough for most users to find a few dozen that they have not had.
const groupLeaders = 128

// Group is a set of items. It remembers its own leaders, as a narrow one has few among those of all items.
// It is safe for concurrent use, with trends that no longer advance.
type Group struct {
	lacks   func(item int32) bool
	leaders [Spans]atomic.Pointer[leadersIn]
}

// leadersIn are a group's leaders in some counts, which they do not keep alive.
type leadersIn struct {
	counts weak.Pointer[Counts]
	items  []int32
}

// NewGroup returns the items of which lacks is false.
func NewGroup(lacks func(item int32) bool) *Group { return &Group{lacks: lacks} }

// Top returns up to n items of a group that skip does not reject, by falling count. A nil group has all items.
func (t *Trend) Top(span Span, n int, among *Group, skip func(int32) bool) []int32 {
	counts := t.Counts[span]
	if among == nil {
		return counts.Top(n, skip)
	}
	leaders := among.leaders[span].Load()
	if leaders == nil || leaders.counts.Value() != counts {
		leaders = &leadersIn{counts: weak.Make(counts), items: counts.Top(groupLeaders, among.lacks)}
		among.leaders[span].Store(leaders)
	}
	top := best.FirstAllowed(leaders.items, n, skip)
	if len(top) == n || len(leaders.items) < groupLeaders {
		return top
	}
	return counts.Top(n, func(item int32) bool { return among.lacks(item) || skip(item) })
}
