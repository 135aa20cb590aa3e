package learn

import (
	"math"
	"math/rand/v2"

	"fancl/model/dense"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/rank/source/own"
	"fancl/model/internal/rank/source/popular"
	"fancl/model/internal/rank/source/taste"
)

// newNetwork returns a network for the examples, or nil for lists that follow taste. It first tries the
// network on examples that are kept from it, and gives way to one of the lists if that does better there.
//
// Features that say nothing only add chance to a list. So with tryTaste, a network of
// the factors' features alone is preferred unless the others clearly help.
func newNetwork(team *dense.Team, examples []*example, lists []source.List, tryTaste bool) *network.Network {
	random := rand.New(rand.NewPCG(randomSeed, 0))
	n := network.New(rank.Features(), inputs(examples), random)
	n.StandardiseAll(team, inputs(examples))
	random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
	split := len(examples) / validationPart
	validation, training := examples[:split], inputs(examples[split:])

	byTaste := n.LimitedTo(append([]string{network.Bias, popular.Feature, own.EventsFeature}, taste.CoreFeatures...))
	n.Learn(team, training, coldSchedule, random)
	if tryTaste {
		byTaste.Learn(team, training, coldSchedule, random)
		if !clearlyFitsBetter(n, byTaste, validation) {
			n = byTaste
		}
	}
	winner, beaten := beatenBy(n, validation)
	if beaten && lists[winner].Feature == taste.Feature {
		return nil
	}
	if beaten {
		// Popularity orders the items of which that list's source knows nothing.
		return n.Following(lists[winner].Feature, popular.Feature)
	}
	n.Learn(team, inputs(examples), warmSchedule, random)
	n.Calibrate(inputs(validation))
	return n
}

// adapted returns a copy of n that has learned from a few more examples, or nil if a list beats n on them.
func adapted(team *dense.Team, n *network.Network, examples []*example) *network.Network {
	training := inputs(examples)
	n = n.Widened(training)
	n.StandardiseAll(team, training)
	if _, beaten := beatenBy(n, examples); beaten {
		return nil
	}
	plan := warmSchedule
	plan.Rate *= min(1, float32(len(examples))/examplesForFullRate)
	n.Learn(team, training, plan, rand.New(rand.NewPCG(randomSeed, 0)))
	n.Calibrate(training)
	return n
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
func beatenBy(n *network.Network, examples []*example) (winner int, beaten bool) {
	leads := make([]lead, len(examples[0].listGains))
	var a network.Activations
	for _, e := range examples {
		gain := n.Gain(&a, &e.Example)
		for list, listGain := range e.listGains {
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

// clearlyFitsBetter reports whether n's loss on the examples is clearly below another's.
func clearlyFitsBetter(n, other *network.Network, examples []*example) bool {
	var l lead
	var a network.Activations
	for _, e := range inputs(examples) {
		l.add(other.Loss(&a, e) - n.Loss(&a, e))
	}
	return l.isClear()
}
