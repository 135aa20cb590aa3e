package learn

import (
	"context"
	"slices"

	"fancl/model/internal/gate"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/rank/source/taste"
	"fancl/model/internal/timeline"
)

// Verdict is how the lists of a new ranker did beside those of the one in service, on events that
// neither has learned from. Each score is an NDCG, and is zero if it was not measured.
type Verdict struct {
	Events             int
	New, Served, Taste float64
	Worse              bool // the new lists are clearly worse than the served ones
}

// newVerdict takes each event's gain by the three orders. served may be nil.
func newVerdict(candidate, served, taste []float64) Verdict {
	evaluation := func(gains []float64) gate.Evaluation {
		return gate.Evaluation{NDCG: gate.NewUserScores(nil, gains, len(gains))}
	}
	return Verdict{
		Events: len(candidate),
		New:    evaluation(candidate).NDCG.Mean(),
		Served: evaluation(served).NDCG.Mean(),
		Taste:  evaluation(taste).NDCG.Mean(),
		Worse:  gate.Clearly.WorseLists(evaluation(candidate), evaluation(served)),
	}
}

// over returns v for so many events, of which it has judged those that made an example. No list has the others.
func (v Verdict) over(yield float64) Verdict {
	v.Events = int(float64(v.Events) / yield)
	v.New *= yield
	v.Served *= yield
	v.Taste *= yield
	return v
}

// gains returns the NDCG of a network on each example, whose features are not standardised
// and stay so. A nil network orders by taste, and a nil example gains nothing.
func gains(n *network.Network, examples []*example, lists []source.List) []float64 {
	byTaste := taste.ListIn(lists)
	all := make([]float64, len(examples))
	var a network.Activations
	for i, e := range examples {
		switch {
		case e == nil:
		case n == nil:
			all[i] = float64(e.listGains[byTaste])
		default:
			standardised := e.Clone()
			n.Standardise(&standardised.Features)
			all[i] = n.Gain(&a, standardised)
		}
	}
	return all
}

// Judge compares the lists of a ranker that was fitted elsewhere with those of the one in service,
// on liked events that came after both were made. The timeline's items are numbered as candidate has them.
func Judge(ctx context.Context, events *timeline.Timeline, candidate, served *rank.Ranker) Verdict {
	const mostEvents = 2000
	t := Training{Timeline: events, Catalog: candidate.Basis.Catalog}
	unseen := slices.DeleteFunc(t.unseenBy(candidate, timeline.End, nil), func(ref timeline.Ref) bool {
		return !served.Horizon.IsBefore(events.Hash(int(ref.User)), ref.Key.Time)
	})
	chosen := chooseEvents(events.Group, unseen, mostEvents)
	if chosen.count < fewestExamples {
		return Verdict{}
	}
	examplesOf := func(r *rank.Ranker) []*example {
		replay := replay{ranker: r, timeline: events.Renumbered(t.numbersIn(r.Basis.Catalog))}
		return replay.examplesOf(ctx, chosen)
	}
	examples := examplesOf(candidate)
	return newVerdict(
		gains(candidate.Network(), examples, candidate.Lists()),
		gains(served.Network(), examplesOf(served), served.Lists()),
		gains(nil, examples, candidate.Lists()),
	)
}
