package tune

import (
	"cmp"
	"fmt"
	"math"

	"fancl/model/internal/gate"
)

// The gate's rules:
//
//  1. A fit that is not finite is always refused.
//  2. A fit that loses to the baseline is mended, not refused: a warm start gives
//     way to a cold fit, and a cold fit to a simpler model (see fallback.go).
//  3. A fit that is clearly worse than the last one is refused, unless the run
//     is forced or the comparison is unfair (see previousIsRival).
//  4. No more than maxRefusals runs in a row are refused under rule 3.
const maxRefusals = 3

const notFinite = "the fit is not finite"

var (
	// Falling back costs little, so any difference is enough, even if it may be chance.
	slightly = gate.Margin{FewestUsers: minHeldOut}
	// A warm start has more room, or a near tie that no fallback mends would make every run cold.
	markedly = gate.Margin{SquaredError: 0.005, NDCG: 0.05, FewestUsers: minHeldOut}
)

// refusal says why a fit should not replace the previous one, or returns "".
func (r *run) refusal(fit *fittedModels) string {
	switch {
	case !fit.finite():
		return notFinite
	case r.options.Force || r.options.Refusals >= maxRefusals:
		return ""
	}
	return r.lossToPrevious(fit)
}

// objectionToWarm says why a warm start should give way to a cold fit, or returns "".
func (r *run) objectionToWarm(fit *fittedModels) string {
	if !fit.finite() {
		return notFinite
	}
	return cmp.Or(r.lossToPrevious(fit), r.lossToBaseline(fit))
}

// lossToBaseline says how a warm fit has fallen behind the baseline, or returns "".
func (r *run) lossToBaseline(fit *fittedModels) string {
	const worse = "the held-out %s of %.4f is worse than the baseline's %.4f"
	e := fit.evaluation
	now, baseline := e.Scores(), r.baseline.Scores()
	switch {
	case r.ratingsLose(e, markedly):
		return fmt.Sprintf(worse, "RMSE", now.RMSE, baseline.RMSE)
	case r.listsLose(e, markedly):
		return fmt.Sprintf(worse, "NDCG@10", now.NDCG, baseline.NDCG)
	}
	return ""
}

// lossToPrevious says how a fit is clearly worse than the previous one, or returns "".
func (r *run) lossToPrevious(fit *fittedModels) string {
	if !r.previousIsRival() {
		return ""
	}
	return gate.Refusal(fit.evaluation, r.previous)
}

// previousIsRival reports whether the model in service may keep a new one out. It
// may not if it was fitted to other settings, if it learned from ratings that are
// gone, or if it has itself fallen clearly behind the baseline.
func (r *run) previousIsRival() bool {
	const maxLostShare = 0.02
	p := r.options.Previous
	if p == nil || r.settingsChanged() || r.lostShare() > maxLostShare {
		return false
	}
	return !gate.Clearly.WorseRatings(r.previous, r.baseline) && !gate.Clearly.WorseLists(r.previous, r.baseline)
}

// settingsChanged reports whether the previous model had another objective. A
// change of the ratings' unit, or of what counts as liked, is one too.
func (r *run) settingsChanged() bool {
	const maxStretch, maxLikeShift = 2, 0.25 // the shift is in the standard unit
	o, p := r.options, r.options.Previous
	now, before := &r.corpus.Scale, p.Scale
	stretch := max(now.Spread/before.Spread, before.Spread/now.Spread)
	likeShift := math.Abs(now.Like-before.Like) / now.Spread
	return p.Penalty != o.Penalty || p.Robust != (o.Robust && r.fitsRatings()) ||
		stretch > maxStretch || likeShift > maxLikeShift
}
