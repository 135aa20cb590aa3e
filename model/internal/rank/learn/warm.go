package learn

import (
	"context"
	"slices"

	"fancl/model/internal/rank"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/timeline"
)

// numberedRanker is the ranker that a warm run goes on from. The zero value is none.
type numberedRanker struct {
	*rank.Ranker
	numbers []int32 // by item of this run: its number in that one's catalog, or one beyond it
	items   int     // the numbers are below it
}

// previous returns the ranker in service, unless a new one must be learned.
func (t Training) previous(ordered bool) numberedRanker {
	r := t.Previous
	if r == nil || t.Afresh || r.Basis.Ordered != ordered || isOutgrown(r, t.Timeline.Events) || !takesTodaysFeatures(r) {
		return numberedRanker{}
	}
	numbers, items := t.numbersIn(r.Basis.Catalog)
	return numberedRanker{Ranker: r, numbers: numbers, items: items}
}

// takesTodaysFeatures is false for a ranker that a version of fancl with other sources has made.
func takesTodaysFeatures(r *rank.Ranker) bool {
	return r.HasAllSources() && (r.Network() == nil || slices.Equal(r.Network().Features(), rank.Features()))
}

// isOutgrown reports whether the store has changed so much in size that a network should be learned again.
func isOutgrown(r *rank.Ranker, events int) bool {
	factor := float64(outgrownAt)
	if r.Examples < plentyOfExamples {
		factor = outgrownEarlyAt
	}
	growth := float64(events) / float64(r.LearnedAt)
	return growth >= factor || growth <= 1/factor
}

// adapt teaches the previous network the events that its sources have not seen.
// It reports false if a new network must be learned.
func (t Training) adapt(ctx context.Context, previous numberedRanker, cut timeline.Key, recent []timeline.Ref) (learned, bool) {
	if previous.Ranker == nil {
		return learned{}, false
	}
	result := learned{
		network:  previous.Network(),
		habits:   previous.Basis.Habits,
		examples: previous.Examples,
		events:   previous.LearnedAt,
	}
	if result.network == nil || !result.habits.Ordered {
		return result, true
	}
	unseen := t.unseenBy(previous.Ranker, cut, recent)
	if t.total(unseen) < fewestExamples {
		return result, true
	}
	replay := replay{events: unseen, ranker: previous.Ranker, timeline: t.Timeline.Renumbered(previous.numbers, previous.items)}
	examples, count, yield := replay.examples(ctx, samplingFor(result.habits).warm)
	if count == 0 {
		return result, true
	}
	result.network, result.verdict = t.fromFirstWorker(ctx, yield, func() (*network.Network, Verdict) {
		return newFitter(t.Timeline.Team, previous.Lists(), previous.Network()).adapted(examples)
	})
	return result, result.network != nil
}

// unseenBy returns the recent liked events that came after a ranker was made, and carry an order.
// recent has those from the cut on, which are usually all of them.
//
// It leaves out the clicks on what users were shown. Those favour whatever the ranker already
// favours, so learning from them would only make it surer of itself.
func (t Training) unseenBy(r *rank.Ranker, cut timeline.Key, recent []timeline.Ref) []timeline.Ref {
	from := t.Timeline.KeyBefore(mostRecentEvents)
	if from.Time < r.Horizon.Time {
		from = timeline.Key{Time: r.Horizon.Time}
	}
	if from.Compare(cut) < 0 {
		recent = t.inOrder(t.liked(t.Timeline.From(from)))
	}
	unseen := slices.DeleteFunc(slices.Clone(recent), func(ref timeline.Ref) bool {
		return ref.Key.Compare(from) < 0 || !r.Horizon.IsBefore(t.Timeline.Hash(int(ref.User)), ref.Key.Time)
	})
	return t.Timeline.Unprompted(unseen)
}
