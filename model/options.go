package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
)

// ErrTooLittleData means that there is nothing to fit a model to.
var ErrTooLittleData = corpus.ErrEmpty

// Penalties lists the names that Options.Penalty takes. The first is the default.
func Penalties() []string { return factor.Penalties() }

// Options steer [Train]. The zero value chooses everything from the data.
type Options struct {
	Implicit    bool        // values are weights of clicks or plays; only the interest model is fitted
	RatingsOnly bool        // skip the interest model; lists then weigh items by their counts
	Robust      bool        // also fit a sparse outlier term
	Penalty     string      // one of Penalties(); the first by default
	Lambda      float64     // if positive, skips the search for the rating model, or with Implicit the interest model
	MaxRounds   int         // if positive, caps the rounds at each λ
	Like        *float64    // the lowest rating that counts as liked; by default the lowest above the mean
	Scale       *[2]float64 // the lowest and the highest rating to fit; by default, those of the bulk of the ratings
	Threads     int         // GOMAXPROCS by default; the model does not depend on it
	OneOff      bool        // no run will start from this model, so pairs are held out only to search for a λ

	Previous *Model // to start from and to compare with
	Cold     bool   // only compare with Previous
	Search   bool   // look near Previous's λ again, as happens anyway once the data has doubled
	Force    bool   // refuse only a model that is not finite
	Refusals int    // how many runs in a row have been refused; after three, this one is forced

	// Group is for fancl's own workers, which each hold some of the users. All must give
	// the same options and the same Ratings.Items, and all get the same model.
	Group *collective.Group

	Progress func(Progress) // called after each round, on Train's goroutine
	OnThread func()         // called first on each goroutine that Train starts, to set its priority
}

func (o Options) validate() error {
	switch {
	case o.Implicit && o.RatingsOnly:
		return errors.New("model: implicit feedback has no ratings to fit; drop one of Implicit and RatingsOnly")
	case !(o.Lambda >= 0 && o.Lambda <= 1e12):
		return fmt.Errorf("model: Lambda must lie between 0 and 1e12, not %v", o.Lambda)
	case o.MaxRounds < 0:
		return fmt.Errorf("model: MaxRounds must be 0 or more, not %d", o.MaxRounds)
	case o.Like != nil && !(math.Abs(*o.Like) <= math.MaxFloat32):
		return fmt.Errorf("model: Like must be finite, not %v", *o.Like)
	case o.Scale != nil && !(o.Scale[0] <= o.Scale[1]):
		return fmt.Errorf("model: Scale must be the lowest rating and then the highest, not %v", *o.Scale)
	case !slices.Contains(Penalties(), o.Penalty):
		return fmt.Errorf("model: there is no penalty %q; choose one of %s", o.Penalty, strings.Join(Penalties(), ", "))
	}
	return nil
}

// Progress is how far a fit has come.
type Progress struct {
	Stage     string
	Round     int
	Rank      int
	Lambda    float64
	Objective float64
}

// Scores measure a model on ratings that it has not seen. Zero means not measured.
type Scores struct {
	RMSE float64 // in the ratings' own unit
	NDCG float64 // of the top 10 in the whole catalog, with liked items relevant
}

// Report says how a fit went.
type Report struct {
	Refusal    string // if not empty, why the model should not replace Previous
	Warm       bool
	FellBack   string // why a warm start gave way to a cold fit
	Searched   bool
	Simplified string // how and why the model is simpler than was asked for, so as not to lose to the baseline

	Rounds         int
	Rank           int // of the rating model, or of the interest model with Implicit
	InterestRank   int
	Lambda         float64 // as Rank
	InterestLambda float64
	Objective      float64

	HeldOutPairs int
	HeldOut      Scores // of the validation model, which has never seen the held-out pairs
	Baseline     Scores // of biases alone, and of the most rated items
	Previous     Scores // of Previous's validation model on the same pairs

	Lists ListScores // as they are served, ranker included

	LeftOut *LeftOut // nil if every rating was fitted
}

// ListScores are the NDCG@10 of lists on recent events that they have not seen. Zero means not measured.
type ListScores struct {
	Events   int
	NDCG     float64 // of the new ranker
	Previous float64 // of Previous's
	Taste    float64 // of the factors alone

	// KeptNetwork means that the new ranker was clearly worse, so the model has Previous's network.
	KeptNetwork bool
}

// LeftOut names the ratings that would have misled a fit. docs/training.md has the rules.
type LeftOut struct {
	Low, High     float64  // a rating outside these limits is a stray; both 0 with implicit feedback
	Strays        int      // how many there are
	FirstStrays   []Rating // at most ten
	Crawlers      int      // users who have far too many items to show a taste
	FirstCrawlers []string // at most ten
}
