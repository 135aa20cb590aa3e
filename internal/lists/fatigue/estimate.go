package fatigue

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"time"

	"fancl/internal/support/visit"
	"fancl/store"
)

const (
	// sampledItems is about how many shown items an estimate reads. It bounds the time for which one request waits.
	sampledItems = 100_000
	// clickWindow is how long after a showing an event of its item counts as a click.
	clickWindow = int64(24 * time.Hour)
)

// trial is the visits on which one user was shown one item, up to the one on which they took it.
type trial struct {
	places  []int32
	clicked bool // on the last visit
}

// stratum groups trials whose items are about equally likely to be wanted. Without it, the good items that are shown
// again would be compared with the poorer ones that lists reach later, and passing over would seem to mean nothing.
type stratum struct {
	place int // the log of the item's first place
	depth int // the log of how many other items the user had been shown by then
}

// sample is the trials of some users.
type sample struct {
	numbers map[stratum]int
	strata  [][]trial
}

// sampleOf leaves out each user's present visit, whose clicks are still to come.
func sampleOf(s *store.Store, now int64) *sample {
	all := &sample{numbers: map[stratum]int{}}
	shown := 0
	for user, showings := range s.Showings().All() {
		if shown >= sampledItems {
			break
		}
		for _, showing := range showings {
			shown += 1 + len(showing.Items)
		}
		showings, _ = s.Showings().BeforeVisit(user, now, visit.Pause)
		if len(showings) > 0 {
			all.addUser(exposures(latest(showings)), firstTaken(s.Ratings(user)))
		}
	}
	return all
}

// firstTaken returns the time of a user's first event of each item.
func firstTaken(ratings store.Ratings) map[int32]int64 {
	first := make(map[int32]int64, len(ratings.Items))
	for i, item := range ratings.Items {
		first[item] = ratings.Times[i]
	}
	for _, earlier := range ratings.Earlier {
		first[earlier.Item] = min(first[earlier.Item], earlier.Time)
	}
	return first
}

func (s *sample) addUser(shown []exposure, firstTaken map[int32]int64) {
	numbers := map[int32]int{}
	var trials []trial
	for _, e := range shown {
		takenAt, taken := firstTaken[e.item]
		if taken && takenAt < e.time {
			continue
		}
		number, known := numbers[e.item]
		if !known {
			number = len(trials)
			numbers[e.item] = number
			trials = append(trials, trial{})
		}
		trials[number].places = append(trials[number].places, e.place)
		trials[number].clicked = taken && takenAt-e.time <= clickWindow
	}
	for depth, t := range trials {
		key := stratum{place: bits.Len32(uint32(t.places[0])), depth: bits.Len(uint(depth))}
		number, known := s.numbers[key]
		if !known {
			number = len(s.strata)
			s.numbers[key] = number
			s.strata = append(s.strata, nil)
		}
		s.strata[number] = append(s.strata[number], t)
	}
}

// likeliest returns the mode of the posterior. The grid is coarse, so that a few more events seldom change a list.
func (s *sample) likeliest() Chances {
	type candidate struct {
		Chances
		logPosterior float64
	}
	var candidates []candidate
	for _, slope := range []float64{0.5, 1, 1.5, 2} {
		looks := Chances{Take: 1, Slope: slope}.byPlace()
		for _, take := range []float64{0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9} {
			c := candidate{Chances: Chances{Take: take, Slope: slope}}
			c.logPosterior = c.logPrior()
			for _, trials := range s.strata {
				c.logPosterior += logLikelihood(trials, take, looks)
			}
			candidates = append(candidates, c)
		}
	}
	return slices.MaxFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.logPosterior, b.logPosterior) }).Chances
}

// logPrior is normal in the log odds of Take, around one half, and in the log of Slope, around the discount of NDCG.
func (c Chances) logPrior() float64 {
	const takeDeviation, slopeDeviation = 1, 0.35
	take, slope := math.Log(c.Take/(1-c.Take))/takeDeviation, math.Log(c.Slope)/slopeDeviation
	return -(take*take + slope*slope) / 2
}

// logLikelihood is that of one stratum's trials, at the likeliest share of them whose item is wanted.
// A trial with a click has the chance wanted × missed × take × look, and one without 1 − wanted × (1 − missed).
func logLikelihood(trials []trial, take float64, looks []float64) (sum float64) {
	var clicks float64
	var passed histogram
	for _, t := range trials {
		missed, chance := 1.0, 0.0
		for _, place := range t.places {
			missed *= 1 - chance
			chance = take * looks[place]
		}
		if t.clicked {
			clicks++
			sum += math.Log(max(missed*chance, math.SmallestNonzeroFloat64))
		} else {
			passed.add(1 - missed*(1-chance))
		}
	}
	if clicks == 0 {
		return 0
	}
	wanted := passed.likeliestWanted(clicks)
	sum += clicks * math.Log(wanted)
	for _, bin := range passed {
		if bin.count > 0 {
			sum += bin.count * math.Log1p(-wanted*bin.sum/bin.count)
		}
	}
	return sum
}

// histogram holds, for the trials with no click, the chance that each would have had one if its item were wanted.
type histogram [32]struct{ count, sum float64 }

func (h *histogram) add(chance float64) {
	bin := &h[min(int(chance*float64(len(h))), len(h)-1)]
	bin.count++
	bin.sum += chance
}

// likeliestWanted finds by bisection the share at which the likelihood stops rising.
func (h *histogram) likeliestWanted(clicks float64) float64 {
	const steps = 30
	low, high := 0.0, 1.0
	for range steps {
		wanted := (low + high) / 2
		derivative := clicks / wanted
		for _, bin := range h {
			if bin.count > 0 {
				derivative -= bin.sum / (1 - wanted*bin.sum/bin.count)
			}
		}
		if derivative > 0 {
			low = wanted
		} else {
			high = wanted
		}
	}
	return (low + high) / 2
}
