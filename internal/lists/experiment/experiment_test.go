package experiment

import (
	"math"
	"math/rand/v2"
	"testing"
)

// shopper draws a user's events and revenue. One in ten buys, and one order in 200 is a hundred times the usual.
func shopper(random *rand.Rand, lift float64) (events, revenue float64) {
	for visits := random.ExpFloat64() * 2 * (1 + lift); visits > 0; visits-- {
		if random.Float64() < visits {
			events++
		}
	}
	if random.Float64() < 0.1*(1+lift) {
		revenue = 30 * math.Exp(random.NormFloat64())
		if random.IntN(200) == 0 {
			revenue *= 100
		}
	}
	return events, revenue
}

// test is the events and the revenue of a control and of one more group.
type test struct{ control, group [2]Sample }

func (t *test) grow(random *rand.Rand, users int, controlShare, lift float64) {
	for range users {
		samples, own := &t.group, lift
		if random.Float64() < controlShare {
			samples, own = &t.control, 0
		}
		events, revenue := shopper(random, own)
		samples[0].Add(events)
		samples[1].Add(revenue)
	}
}

func (t *test) lift(measure int) (Lift, bool) {
	return Compare(t.group[measure], t.control[measure], 1)
}

func (t *test) showsADifference() bool {
	for measure := range 2 {
		if lift, defined := t.lift(measure); defined && (lift.Low > 0 || lift.High < 0) {
			return true
		}
	}
	return false
}

func TestReadingOftenFindsNoDifferenceWhereThereIsNone(t *testing.T) {
	const tests, readings = 1000, 30
	random := rand.New(rand.NewPCG(1, 1))
	var differences, alarms int
	for i := range tests {
		var running test
		share, usersAReading := []float64{0.5, 0.1}[i%2], []int{10, 100, 400}[i%3]
		var differed, alarmed bool
		for range readings {
			running.grow(random, usersAReading, share, 0)
			differed = differed || running.showsADifference()
			alarmed = alarmed || SharesDiffer([]int64{running.control[0].Users, running.group[0].Users}, []float64{share, 1 - share})
		}
		if differed {
			differences++
		}
		if alarmed {
			alarms++
		}
	}
	t.Logf("of %d tests, %d ever showed a difference, and %d a wrong split", tests, differences, alarms)
	if differences > 60 || alarms > 3 {
		t.Fail()
	}
}

func TestAPlantedLiftIsFoundAndLiesInItsInterval(t *testing.T) {
	const tests, planted = 100, 0.2
	random := rand.New(rand.NewPCG(2, 2))
	var found, missed int
	for range tests {
		var running test
		running.grow(random, 8000, 0.5, planted)
		events, _ := running.lift(0)
		revenue, _ := running.lift(1)
		if events.Low > 0 {
			found++
		}
		if max(events.Low, revenue.Low) > planted || min(events.High, revenue.High) < planted {
			missed++
		}
	}
	t.Logf("of %d tests, %d found the lift, and %d had it outside an interval", tests, found, missed)
	if found < 95 || missed > 5 {
		t.Fail()
	}
}

func TestLargeOrdersFakeNoWinButManyOrdersWin(t *testing.T) {
	shop := func(orders int) (s Sample) {
		for user := range 10_000 {
			if user < orders {
				s.Add(float64(10 + user%50))
			} else {
				s.Add(0)
			}
		}
		return s
	}
	for _, large := range []int{1, 5, 30} {
		group := shop(1000)
		for range large {
			group.Add(50_000)
		}
		if lift, _ := Compare(group, shop(1000), 1); lift.Estimate < 1 || lift.Low > 0 || lift.High < lift.Estimate {
			t.Errorf("with %d large orders: %+v", large, lift)
		}
	}
	if lift, _ := Compare(shop(1300), shop(1000), 1); lift.Low <= 0 || math.Abs(lift.Estimate-0.3) > 1e-9 {
		t.Errorf("with more orders: %+v", lift)
	}
	if lift, defined := Compare(shop(0), shop(1000), 1); !defined || lift.Low != -1 || lift.High > -0.5 {
		t.Errorf("with no orders: %+v", lift)
	}
	if _, defined := Compare(shop(1000), shop(0), 1); defined {
		t.Error("a lift over nothing")
	}
}

func TestAWrongSplitIsFound(t *testing.T) {
	shares := []float64{0.1, 0.2, 0.7}
	if !SharesDiffer([]int64{800, 2050, 7150}, shares) || SharesDiffer([]int64{960, 2050, 6990}, shares) {
		t.Error("a control that lacks a fifth of its users must be found, and one that lacks 4 % is chance")
	}
}
