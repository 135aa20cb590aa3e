package rank

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/model/dense"
)

const testPool = 40

// randomLessons have random features. taken sets those of the item that was taken.
func randomLessons(n int, random *rand.Rand, taken func(l *lesson)) []*lesson {
	lessons := make([]*lesson, n)
	for i := range lessons {
		l := &lesson{taken: 1, offsets: make([]float32, testPool)}
		l.features.resize(featureCount, testPool)
		for f := range featureCount {
			for item := range testPool {
				l.features.row(f)[item] = float32(random.NormFloat64())
			}
		}
		fill(l.features.row(featureOne), 1)
		taken(l)
		lessons[i] = l
	}
	return lessons
}

func testTeam(t *testing.T) *dense.Team {
	team := dense.NewTeam(2, nil)
	t.Cleanup(team.Close)
	return team
}

func TestTheGradientIsTheSlopeOfTheLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	lessons := randomLessons(1, random, func(l *lesson) {
		l.taken = 2
		l.offsets[1] = 0.5
		l.offsets[3] = 1
	})
	l := lessons[0]
	n := newNetwork(lessons, random)
	loss := func() float64 { return l.loss(n, new(activations)) }
	g := gradient{weights: make([]float32, len(n.weights)), output: make([]float32, hiddenUnits)}
	g.add(n, l)
	check := func(parameters, slopes []float32) {
		const step = 1e-3
		for i, slope := range slopes {
			parameters[i] += step
			above := loss()
			parameters[i] -= 2 * step
			want := (above - loss()) / (2 * step)
			parameters[i] += step
			if math.Abs(float64(slope)-want) > 0.01 {
				t.Fatalf("parameter %d has a slope of %v, not %v", i, want, slope)
			}
		}
	}
	check(n.weights, g.weights)
	check(n.output, g.output)
}

func TestFeaturesAreClampedToTheirRangeInTheLessons(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	n := learn(testTeam(t), randomLessons(300, random, func(l *lesson) { l.features.row(featureSoon)[0] += 2 }), false)
	var features matrix
	features.resize(featureCount, 3)
	clear(features.data)
	copy(features.row(featureSoon), []float32{0, n.inputs[featureSoon].high, 1000})
	n.standardise(&features)
	if scores := n.forward(new(activations), &features); scores[1] <= scores[0] || scores[2] != scores[1] {
		t.Errorf("a usual value, the highest seen and one far above it score %v", scores)
	}
}

func TestFeaturesBeyondTasteCountOnlyIfTheyClearlyHelp(t *testing.T) {
	for _, lift := range []float32{0, 2} {
		lessons := randomLessons(300, rand.New(rand.NewPCG(7, 8)), func(l *lesson) {
			l.features.row(featureInterest)[0] += 2
			l.features.row(featureTogether)[0] += lift
		})
		linear := learn(testTeam(t), lessons, true).weights[hiddenUnits*featureCount:]
		if heeded := linear[featureTogether] != 0; heeded != (lift > 0) || linear[featureInterest] <= 0 {
			t.Errorf("with a lift of %v, the linear term is %v", lift, linear)
		}
	}
}

func TestASourceAndANetworkOfOneOrderGainAlike(t *testing.T) {
	var p pool
	p.reset()
	items := rowNumbers[:testPool]
	p.add(items)
	sample := samplePool(&p, []int32{2, 9}, 1)
	l := &lesson{taken: 2}
	l.features.resize(featureCount, len(sample))
	for i, item := range sample {
		l.features.row(featureTrend)[i] = -float32(item)
		l.offsets = append(l.offsets, -float32(math.Log(float64(p.chance(item)))))
	}
	n := newNetwork([]*lesson{l}, rand.New(rand.NewPCG(1, 2))).following(Trend)
	got, want := l.gain(n, new(activations)), float64(sourceGain(&p, items, sample, l.taken))
	if want == 0 || math.Abs(got-want) > 1e-4 {
		t.Errorf("the network gains %v, and the source %v", got, want)
	}
}

func TestANetworkGivesWayToASourceThatBeatsIt(t *testing.T) {
	lessonsWonBy := func(source Source) []*lesson {
		return randomLessons(300, rand.New(rand.NewPCG(5, 6)), func(l *lesson) { l.gains[source] = 1 })
	}
	if n := learn(testTeam(t), lessonsWonBy(Interest), false); n != nil {
		t.Error("the network did not give way to taste")
	}
	n := learn(testTeam(t), lessonsWonBy(Trend), false)
	var features matrix
	features.resize(featureCount, 3)
	clear(features.data)
	copy(features.row(featureTrend), []float32{-1, 0, 1})
	copy(features.row(featureInterest), []float32{2, 0, -2})
	if scores := n.forward(new(activations), &features); !slices.IsSorted(scores) || scores[0] == scores[2] {
		t.Errorf("the scores %v do not follow the trend", scores)
	}
}
