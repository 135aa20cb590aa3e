package learn

import (
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
)

// The settings that change what a network learns. They were chosen on MovieLens, MovieTweetings,
// Online Retail, Amazon Beauty, Globo, Diginetica, Deskdrop, CiteULike and Gowalla together.
const (
	// The examples come from the last tenth of the events, but from no more than so many.
	// A longer span would leave the sources of its examples staler than the served ones are.
	recentPart       = 10
	mostRecentEvents = 200_000
	// mostFromOneUser keeps a very busy user from shaping the network.
	mostFromOneUser = 250
	// startShare of the examples, or more, are at the start of a visit. The ranker must
	// then foresee any of that visit's first mostOfAVisit items.
	startShare, mostOfAVisit = 1.0 / 3, 64
	// fewestExamples are needed for a network. With fewer, lists follow taste.
	fewestExamples = 60
	// validationPart is the part of the examples that a new network is first tried on.
	validationPart = 5

	// usualYield is the share of events whose item a source proposes, in a dense catalog.
	// Below it, a run replays more events.
	usualYield = 0.57
	// enoughOfUsual is the share of the usual number of examples below which a run also replays the span before.
	enoughOfUsual = 0.9

	// Times carry an order once so many recent liked events are in order, or half of them.
	plentyInOrder = 1000
	// An instant that holds this share of all events gives no order to those.
	crowdedInstant = 0.25
	// Users come back to items if this share of the events are repeats.
	leastRepeats = 0.03

	// A warm run with fewer examples than this learns at a lower rate, in proportion.
	examplesForFullRate = 250
	// A network is learned afresh once the store has grown or shrunk by this factor,
	// or by the smaller one if it had fewer than plentyOfExamples.
	outgrownAt, outgrownEarlyAt = 2, 1.25
	plentyOfExamples            = 1000

	// randomSeed is fixed, so that the same events give the same network.
	randomSeed = 1
)

var (
	coldSchedule = network.Schedule{Epochs: 6, Rate: 0.015}
	warmSchedule = network.Schedule{Epochs: 2, Rate: 0.003}
)

// sampling says how many examples a run makes, and how large each is. Their product bounds the memory.
type sampling struct {
	cold, warm int // the events that each kind of run replays
	// ranks over an item's best rank in a list is about its chance to be in an example.
	ranks float32
}

func samplingFor(habits source.Habits) sampling {
	switch {
	case habits.Repeats: // there are more features to learn
		return sampling{cold: 18_000, warm: 4000, ranks: 3}
	case habits.Ordered:
		return sampling{cold: 12_000, warm: 1000, ranks: 3}
	default: // a user gives one example, so those are fewer and larger
		return sampling{cold: 4000, ranks: 6}
	}
}
