package learn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/model/dense"
	"fancl/model/internal/rank"
	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/timeline"
)

const testPool = 40

var testLists = []source.List{{Feature: "interest"}, {Feature: "backed_trend"}}

func row(features *network.Matrix, name string) []float32 {
	return features.Row(slices.Index(rank.Features(), name))
}

// learnedFrom returns the network of examples with random features, each of which change has then seen.
func learnedFrom(t *testing.T, change func(e *example)) *network.Network {
	n, _ := newFitter(testTeam(t), testLists, nil).afresh(randomExamples(300, change))
	return n
}

func testTeam(t *testing.T) *dense.Team {
	team := dense.NewTeam(2, nil)
	t.Cleanup(team.Close)
	return team
}

func randomExamples(n int, change func(e *example)) []*example {
	random := rand.New(rand.NewPCG(7, 8))
	features := len(rank.Features())
	examples := make([]*example, n)
	for i := range examples {
		e := &example{Example: network.Example{Taken: 1, Offsets: make([]float32, testPool)}}
		e.listGains = make([]float32, len(testLists))
		e.Features.Reset(features, testPool)
		for f := range features {
			for item := range testPool {
				e.Features.Row(f)[item] = float32(random.NormFloat64())
			}
		}
		change(e)
		examples[i] = e
	}
	return examples
}

// effect returns how much a feature raises a score.
func effect(n *network.Network, feature string) float32 {
	var features network.Matrix
	features.Reset(len(n.Features()), 2)
	row(&features, feature)[1] = 1
	n.Standardise(&features)
	scores := n.Scores(new(network.Activations), &features)
	return scores[1] - scores[0]
}

func TestANetworkGivesWayToAListThatBeatsIt(t *testing.T) {
	if learnedFrom(t, func(e *example) { e.listGains[0] = 1 }) != nil {
		t.Error("the network did not give way to taste")
	}
	n := learnedFrom(t, func(e *example) { e.listGains[1] = 1 })
	if effect(n, "backed_trend") <= 0 || effect(n, "interest") != 0 {
		t.Errorf("the trend adds %v, and interest %v", effect(n, "backed_trend"), effect(n, "interest"))
	}
}

func TestTheServedNetworkStaysOnlyIfItsListsAreClearlyBetter(t *testing.T) {
	served := learnedFrom(t, func(e *example) { row(&e.Features, "together")[0] += 3 })
	for _, stillTrue := range []bool{true, false} {
		examples := randomExamples(300, func(e *example) {
			if stillTrue {
				row(&e.Features, "together")[0] += 3
			}
		})
		// With no epochs, the new network learns nothing.
		usual := coldSchedule
		coldSchedule.Epochs = 0
		n, verdict := newFitter(testTeam(t), testLists, served).afresh(examples)
		coldSchedule = usual
		if kept := n == served; kept != stillTrue || verdict.Worse != kept || verdict.Events != 60 {
			t.Errorf("where the served network is right: %v; it was kept: %v, by %+v", stillTrue, kept, verdict)
		}
	}
}

func TestAListAndANetworkOfOneOrderGainAlike(t *testing.T) {
	var list []int32
	for item := range int32(testPool) {
		list = append(list, item)
	}
	chance := func(item int32) float32 { return min(1, 6/float32(item+3)) }
	sample := samplePool(list, []int32{2, 9}, chance, 1)
	e := &network.Example{Taken: 2}
	e.Features.Reset(len(rank.Features()), len(sample))
	for i, item := range sample {
		row(&e.Features, "backed_trend")[i] = -float32(item)
		e.Offsets = append(e.Offsets, -float32(math.Log(float64(chance(item)))))
	}
	n := network.New(rank.Features(), []*network.Example{e}, rand.New(rand.NewPCG(1, 2))).Following("backed_trend", "popular")
	got, want := n.Gain(new(network.Activations), e), float64(listGain(list, sample, e.Taken, chance))
	if want == 0 || math.Abs(got-want) > 1e-4 {
		t.Errorf("the network gains %v, and the list %v", got, want)
	}
}

func TestAUserGivesOneExampleWhateverTheOrderOfTheirEvents(t *testing.T) {
	const users = 20
	random := rand.New(rand.NewPCG(1, 2))
	var refs []timeline.Ref
	for user := range int32(users) {
		for item := range 1 + user {
			refs = append(refs, timeline.Ref{Key: timeline.Key{Hash: random.Uint64()}, User: user, Item: item})
		}
	}
	forward := oneOfEachUser(refs)
	slices.Reverse(refs)
	backward := oneOfEachUser(refs)
	slices.Reverse(backward)
	if len(forward) != users || !slices.Equal(forward, backward) {
		t.Errorf("%d users gave %v, and backward %v", users, forward, backward)
	}
}
