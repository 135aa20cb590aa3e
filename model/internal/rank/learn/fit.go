package learn

import (
	"math"
	"math/rand/v2"

	"fancl/model/dense"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/rank/source/popular"
	"fancl/model/internal/rank/source/taste"
)

// fitter fits a network to examples. It first tries the network on some that it keeps from it.
type fitter struct {
	team   *dense.Team
	lists  []source.List    // of the sources that made the examples
	served *network.Network // the network in service, if it takes the same features
	random *rand.Rand
}

func newFitter(team *dense.Team, lists []source.List, served *network.Network) fitter {
	return fitter{team: team, lists: lists, served: served, random: rand.New(rand.NewPCG(randomSeed, 0))}
}

// split shuffles the examples, and returns the validation part and the rest.
func (f fitter) split(examples []*example) (validation, training []*example) {
	f.random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
	return examples[:len(examples)/validationPart], examples[len(examples)/validationPart:]
}

// judge compares a network with the served one, on examples that are not standardised.
func (f fitter) judge(n *network.Network, validation []*example) Verdict {
	var served []float64
	if f.served != nil {
		served = gains(f.served, validation, f.lists)
	}
	return newVerdict(gains(n, validation, f.lists), served, gains(nil, validation, f.lists))
}

// afresh returns a new network, or nil for lists that follow taste. It gives way to one of the
// sources' lists if that does clearly better, and to the served network if that does.
func (f fitter) afresh(examples []*example) (*network.Network, Verdict) {
	n := network.New(rank.Features(), inputs(examples), f.random)
	validation, training := f.split(examples)
	n.StandardiseAll(f.team, inputs(training))
	n.Learn(f.team, inputs(training), coldSchedule, f.random)
	winner, beaten := f.beatenBy(n, validation)
	if beaten {
		n = f.following(n, winner)
	}
	verdict := f.judge(n, validation)
	if verdict.Worse {
		return f.served, verdict
	}
	if !beaten {
		n.StandardiseAll(f.team, inputs(validation))
		n.Learn(f.team, inputs(examples), warmSchedule, f.random)
		n.Calibrate(inputs(validation))
	}
	return n, verdict
}

// following returns a network that orders as one of the lists does, or nil for taste.
// Popularity orders the items of which that list's source knows nothing.
func (f fitter) following(n *network.Network, list int) *network.Network {
	if list == taste.ListIn(f.lists) {
		return nil
	}
	return n.Following(f.lists[list].Feature, popular.Feature)
}

// adapted returns a copy of the served network that has learned from a few more examples, or that network
// itself if learning makes it clearly worse. It returns nil if one of the sources' lists beats it.
func (f fitter) adapted(examples []*example) (*network.Network, Verdict) {
	if _, beaten := f.beatenBy(f.served, examples); beaten {
		return nil, Verdict{}
	}
	plan := warmSchedule
	plan.Rate *= min(1, float32(len(examples))/examplesForFullRate)
	validation, training := f.split(examples)
	trial, n := f.served.Widened(inputs(examples)), f.served.Widened(inputs(examples))
	n.StandardiseAll(f.team, inputs(training))
	trial.Learn(f.team, inputs(training), plan, f.random)
	verdict := f.judge(trial, validation)
	if verdict.Worse {
		return f.served, verdict
	}
	n.StandardiseAll(f.team, inputs(validation))
	n.Learn(f.team, inputs(examples), plan, f.random)
	n.Calibrate(inputs(examples))
	return n, verdict
}

func inputs(examples []*example) []*network.Example {
	all := make([]*network.Example, len(examples))
	for i, e := range examples {
		all[i] = &e.Example
	}
	return all
}

// lead adds up by how much one order does better than another, example by example.
type lead struct{ sum, squares float64 }

func (l *lead) add(difference float64) {
	l.sum += difference
	l.squares += difference * difference
}

// isClear reports whether the lead is over two standard errors.
func (l lead) isClear() bool { return l.sum > 2*math.Sqrt(l.squares) }

// beatenBy returns the list whose own order is best on the examples, and whether it clearly beats the network.
// The examples are not standardised.
func (f fitter) beatenBy(n *network.Network, examples []*example) (winner int, beaten bool) {
	leads := make([]lead, len(examples[0].listGains))
	for i, gain := range gains(n, examples, f.lists) {
		for list, listGain := range examples[i].listGains {
			leads[list].add(float64(listGain) - gain)
		}
	}
	for list := range leads {
		if leads[list].sum > leads[winner].sum {
			winner = list
		}
	}
	return winner, leads[winner].isClear()
}
