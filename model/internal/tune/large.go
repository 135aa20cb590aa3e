package tune

import (
	"math"

	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
)

// A search fits the model some twenty times over, so on large data it runs on a sample of the users.
const (
	sampleShare = 1.0 / 8
	// A sample with fewer ratings an item, on average, says little about the whole.
	leastSamplePerItem = 25
)

// largeFrom is the number of ratings from which a run saves work. Only tests change it.
var largeFrom = 3_000_000

func (r *run) isLarge() bool { return r.corpus.Train.Len() >= largeFrom }

// isWellMeasuredSample reports whether r is a sample with enough held-out pairs to trust a small rise in cost.
func (r *run) isWellMeasuredSample() bool { return r.isSample && r.corpus.HeldOut.Len() >= 10_000 }

// sample returns a run on some of the users, or nil if the search needs them all.
func (r *run) sample() *run {
	perItem := sampleShare * float64(r.corpus.Train.Len()) / float64(len(r.corpus.IDs))
	if !r.isLarge() || perItem < leastSamplePerItem || r.options.Lambda > 0 {
		return nil
	}
	sample := *r
	sample.isSample = true
	sample.corpus = r.corpus.Sample(r.workers.Group, sampleShare)
	sample.validator = newValidator(r.workers, sample.corpus)
	if sample.validator.lists < minHeldOut {
		return nil
	}
	return &sample
}

// searchCold fits a model from nothing, and returns it with its tuner.
func (r *run) searchCold(newTuner func(*run) *tuner) (*tuner, factor.Fit) {
	sample := r.sample()
	if sample == nil {
		t := newTuner(r)
		return t, t.fitCold()
	}
	coarse, f := sample.searchCold(newTuner)
	items := coarse.problem.Solution(f).Items
	t := newTuner(r)
	f = t.problem.Resume(r.solveUsers(items))
	f.Settings.Lambda *= noiseNorm(&r.corpus.Train) / noiseNorm(&sample.corpus.Train)
	return t, t.refine(f)
}

// noiseNorm is about the largest singular value of unit noise at the places of the ratings.
// The best λ cuts off that noise, and so grows in step with it.
func noiseNorm(v *corpus.Views) float64 {
	ratings := float64(v.Len())
	return math.Sqrt(ratings/float64(v.Size(corpus.Users))) + math.Sqrt(ratings/float64(v.Size(corpus.Items)))
}

// stepIsDue reports whether a warm run should look for a new rank. On large data
// that takes most of its time, and waits until the size has moved by about a tenth.
func (r *run) stepIsDue() bool {
	tenths := func(size int) int {
		return int(math.Log(float64(size)/float64(r.options.Previous.Validation.ColdFitAt)) * 10)
	}
	return !r.isLarge() || tenths(r.corpus.All.Len()) != tenths(r.options.Previous.Ratings)
}
