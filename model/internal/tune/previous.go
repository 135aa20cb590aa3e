package tune

import "fancl/model/internal/corpus"

// Previous is what a run needs of the model in service.
type Previous struct {
	Validation Validation
	Numbers    map[string]int32 // of its items, by id
	Counts     []int            // of its items' ratings, by number
	Ratings    int              // the sum of Counts
	Scale      *corpus.Scale
	Penalty    string
	Robust     bool
}

// itemNumbers returns the previous model's row for each of the ids, and then for the unseen item.
func (p *Previous) itemNumbers(ids []string) []int32 {
	unseen := int32(len(p.Numbers))
	numbers := make([]int32, 0, len(ids)+1)
	for _, id := range ids {
		number, known := p.Numbers[id]
		if !known {
			number = unseen
		}
		numbers = append(numbers, number)
	}
	return append(numbers, unseen)
}

// previousNumbers is Previous.itemNumbers for the corpus, found once.
func (r *run) previousNumbers() []int32 {
	if r.numbers == nil {
		r.numbers = r.options.Previous.itemNumbers(r.corpus.IDs)
	}
	return r.numbers
}

// lostShare returns the share of the previous model's ratings that the corpus lacks. It goes
// by each item's count, so it misses those whose place new ratings have taken.
func (r *run) lostShare() float64 {
	p, kept := r.options.Previous, 0
	for item, number := range r.previousNumbers()[:len(r.corpus.IDs)] {
		if int(number) < len(p.Numbers) {
			kept += min(p.Counts[number], r.corpus.All.Count(corpus.Items, item))
		}
	}
	return 1 - float64(kept)/float64(max(1, p.Ratings))
}

// changedShares returns the share of each item's ratings that have come or gone since the previous model, by their count.
func (r *run) changedShares() []float32 {
	p := r.options.Previous
	shares := make([]float32, len(r.corpus.IDs))
	for item := range shares {
		before, now := 0, r.corpus.All.Count(corpus.Items, item)
		number := r.previousNumbers()[item]
		if int(number) < len(p.Counts) {
			before = p.Counts[number]
		}
		shares[item] = 1 - float32(min(before, now))/float32(max(before, now, 1))
	}
	return shares
}

// timesApart returns the greater of two sizes over the smaller.
func timesApart(a, b int) float64 { return float64(max(a, b)) / float64(max(1, min(a, b))) }

// previousModels returns the last validation model on this corpus's items and scale.
func (r *run) previousModels() (models Models) {
	previous := r.options.Previous
	if previous == nil || previous.Validation.HoldShare == 0 || r.corpus.HoldShare == 0 {
		return models
	}
	from := r.previousNumbers()
	if previous.Validation.Rating != nil {
		models.Rating = previous.Validation.Rating.Remap(from, previous.Scale, &r.corpus.Scale)
	}
	if previous.Validation.Interest != nil && r.fitsInterest() {
		models.Interest = previous.Validation.Interest.Remap(from, previous.Scale, &r.corpus.Scale)
		models.PopularLists = previous.Validation.PopularLists
	}
	return models
}

// canResume reports whether a warm start from start can end where a cold fit would.
func (r *run) canResume(start Models) bool {
	const maxGrowth = 3 // beyond it, the best settings are no longer near the last ones
	if r.options.Cold || r.fitsRatings() && start.Rating == nil || r.fitsInterest() && start.Interest == nil {
		return false
	}
	if r.settingsChanged() || timesApart(r.corpus.All.Len(), r.options.Previous.Validation.ColdFitAt) >= maxGrowth {
		return false
	}
	// A search nearby cannot find its way out of a fallback.
	return !r.searchIsDue() || !start.biasesOnly() && !start.PopularLists
}

// searchIsDue reports whether a warm start should try settings near the last ones:
// when asked to, or when the data has just doubled or halved since the last cold fit.
func (r *run) searchIsDue() bool {
	p := r.options.Previous
	doubled := func(size int) bool { return timesApart(size, p.Validation.ColdFitAt) >= 2 }
	return r.options.Search || doubled(r.corpus.All.Len()) && !doubled(p.Ratings)
}
