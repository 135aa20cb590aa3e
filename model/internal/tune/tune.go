// Package tune runs a fit from start to end. It chooses the settings on held-out
// pairs, scores the result, and decides whether it may replace the last model.
//
// A model that has seen the held-out pairs cannot be scored on them, and neither
// can one that starts from it. So a run first fits a validation model to the other pairs,
// starting from the last validation model. Only then does a copy of it see all the ratings.
package tune

import (
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/gate"
)

// Options steer a run. Package model documents those that it shares.
type Options struct {
	RatingsOnly bool
	Robust      bool
	Penalty     string
	Lambda      float64
	MaxRounds   int
	Cold        bool
	Search      bool
	Force       bool
	Refusals    int
	Previous    *Previous // nil for a first run
	Progress    func(Progress)
}

// Progress is how far a run has come.
type Progress struct {
	Stage     string
	Round     int
	Rank      int
	Lambda    float64
	Objective float64
}

// Validation is the validation model: one that is fitted as the served one is, but has never
// seen the held-out pairs. It is the zero value if none were held out.
type Validation struct {
	Rating       *factor.ItemFactors
	Interest     *factor.ItemFactors
	HoldShare    float64 // never raised, or pairs that the validation model has seen would be held out
	ColdFitAt    int     // the number of ratings at the last cold fit
	PopularLists bool    // as in Models
}

// Models is the items' side of a rating model and an interest model. Either may be nil.
type Models struct {
	Rating       *factor.ItemFactors
	Interest     *factor.ItemFactors
	PopularLists bool // in lists, popularity stands in for Interest
}

func (m Models) biasesOnly() bool { return m.Rating != nil && m.Rating.Rank() == 0 }

func (m Models) finite() bool { return m.Rating.Finite() && m.Interest.Finite() }

// Report says how a run went. Package model documents the fields.
type Report struct {
	Refusal    string
	Warm       bool
	FellBack   string
	Simplified string
	Searched   bool
	Rounds     int
	Objective  float64
	HeldOut    gate.Scores
	Baseline   gate.Scores
	Previous   gate.Scores
}

// Result is the outcome of a run.
type Result struct {
	Models      Models     // fitted to all the ratings
	SVD         factor.SVD // of the rating model, or of the interest model if there is no other
	TypicalUser []float32  // the mean of the users' rating vectors
	Validation  Validation
	Noise       float64 // the spread of a rating about its prediction, in the standard unit
	Report      Report
}

// HoldShare returns the share of the pairs to hold out of so many ratings: a tenth,
// or about 200,000 pairs if that is fewer, and no more than the last validation model's share.
func HoldShare(ratings int, previous *Previous) float64 {
	const maxShare, maxPairs = 0.1, 200_000
	share := min(maxShare, maxPairs/float64(max(ratings, 1)))
	if previous != nil && previous.Validation.HoldShare > 0 {
		share = min(share, previous.Validation.HoldShare)
	}
	return share
}

// Run fits the models to c. If the workers are cancelled, the result must be discarded.
func Run(w *factor.Workers, c *corpus.Corpus, o Options) Result {
	r := &run{workers: w, corpus: c, options: o, validator: newValidator(w, c), report: &Report{}}
	fit := r.chooseFit()
	r.report.Objective = fit.main().objective

	result := Result{
		Models: Models{
			Rating:       fit.rating.items,
			Interest:     fit.interest.items,
			PopularLists: fit.popularLists,
		},
		SVD:         fit.main().svd,
		TypicalUser: fit.rating.typicalUser,
		Noise:       r.validator.noise(fit.evaluation.SquaredErrors),
	}
	if c.HoldShare > 0 {
		result.Validation = Validation{
			Rating:       fit.rating.validation.Items,
			Interest:     fit.interest.validation.Items,
			HoldShare:    c.HoldShare,
			ColdFitAt:    fit.coldFitAt,
			PopularLists: fit.popularLists,
		}
	}
	if !result.Models.finite() {
		r.report.Refusal = notFinite
	}
	r.report.Simplified = r.fallbacks(result.Models)
	result.Report = *r.report
	return result
}

// Refit fits all of c at the settings of the given models, either of which may be
// nil. It takes nothing else from them, so the result knows no rating outside c.
// There is no search, validation model or gate, which makes it several times quicker than Run.
func Refit(w *factor.Workers, c *corpus.Corpus, penalty string, rating, interest *factor.ItemFactors) Models {
	const rounds = 4
	r := &run{workers: w, corpus: c, options: Options{Penalty: penalty}, report: &Report{}}
	refit := func(loss factor.Loss, s factor.Settings) *factor.ItemFactors {
		p := r.problemOn(&c.All, loss, nil)
		return p.Solution(fitter{run: r, problem: p}.fitAt(s, rounds)).Items
	}
	var models Models
	if rating != nil {
		models.Rating = refit(rating.Loss(), rating.Settings)
	}
	if interest != nil {
		models.Interest = refit(factor.InterestLoss(&c.Scale), interest.Settings)
	}
	return models
}
