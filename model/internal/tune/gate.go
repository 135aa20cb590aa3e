package tune

import (
	"cmp"
	"fmt"
	"math"
)

// The gate's rules:
//
//  1. A fit that is not finite is always refused.
//  2. A twin that loses to the baseline is mended, not refused: a warm start gives
//     way to a cold fit, and a cold fit to a simpler model (see fallback.go).
//  3. A twin that is clearly worse than the last one is refused, unless the run
//     is forced or the comparison is unfair (see previousIsRival).
//  4. No more than maxRefusals runs in a row are refused under rule 3.
const maxRefusals = 3

const notFinite = "the fit is not finite"

// margin is how much worse a twin must be for it to count.
type margin struct {
	squaredError   float64 // as a share
	ndcg           float64 // as a share
	standardErrors float64 // of the differences between the two, user by user
	minUsers       int     // with fewer, no difference counts
}

var (
	// A refusal keeps fresh ratings out of service, so it takes a clear difference.
	clearly = margin{squaredError: 0.01, ndcg: 0.03, standardErrors: 3, minUsers: 2}
	// Falling back costs little, so any difference is enough, even if it may be chance.
	slightly = margin{minUsers: minHeldOut}
	// A warm start has more room, or a near tie that no fallback mends would make every run cold.
	markedly = margin{squaredError: 0.005, ndcg: 0.05, minUsers: minHeldOut}
)

func (m margin) worseRatings(e, other evaluation) bool {
	return m.exceeds(e.squaredErrors, other.squaredErrors, m.squaredError)
}

func (m margin) worseLists(e, other evaluation) bool { return m.exceeds(other.ndcg, e.ndcg, m.ndcg) }

// exceeds reports whether a's sum is above b's by the given share, and by more than chance.
func (m margin) exceeds(a, b userScores, share float64) bool {
	if a.users < m.minUsers || a.users != b.users {
		return false
	}
	difference, standardError := a.minus(b)
	return difference > max(share*b.sum, m.standardErrors*standardError)
}

// refusal says why the twin should not replace the previous one, or returns "".
func (r *run) refusal(twin *fittedModels) string {
	switch {
	case !twin.finite():
		return notFinite
	case r.options.Force || r.options.Refusals >= maxRefusals:
		return ""
	}
	return r.lossToPrevious(twin)
}

// objectionToWarm says why a warm start should give way to a cold fit, or returns "".
func (r *run) objectionToWarm(twin *fittedModels) string {
	if !twin.finite() {
		return notFinite
	}
	return cmp.Or(r.lossToPrevious(twin), r.lossToBaseline(twin))
}

// lossToBaseline says how a warm twin has fallen behind the baseline, or returns "".
func (r *run) lossToBaseline(twin *fittedModels) string {
	const worse = "the held-out %s of %.4f is worse than the baseline's %.4f"
	e := twin.evaluation
	now, baseline := r.validator.scores(e), r.validator.scores(r.baseline)
	switch {
	case r.ratingsLose(e, markedly):
		return fmt.Sprintf(worse, "RMSE", now.RMSE, baseline.RMSE)
	case r.listsLose(e, markedly):
		return fmt.Sprintf(worse, "NDCG@10", now.NDCG, baseline.NDCG)
	}
	return ""
}

// lossToPrevious says how the twin is clearly worse than the previous one, or returns "".
func (r *run) lossToPrevious(twin *fittedModels) string {
	const worse = "the held-out %s of %.4f is clearly worse than the current model's %.4f on the same pairs"
	now, before := r.validator.scores(twin.evaluation), r.validator.scores(r.previous)
	switch {
	case !r.previousIsRival():
		return ""
	case clearly.worseRatings(twin.evaluation, r.previous):
		return fmt.Sprintf(worse, "RMSE", now.RMSE, before.RMSE)
	case clearly.worseLists(twin.evaluation, r.previous):
		return fmt.Sprintf(worse, "NDCG@10", now.NDCG, before.NDCG)
	}
	return ""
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
	return !clearly.worseRatings(r.previous, r.baseline) && !clearly.worseLists(r.previous, r.baseline)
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
