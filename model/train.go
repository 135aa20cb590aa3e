package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"fancl/model/dense"
)

const (
	mostHoldShare = 0.1
	mostHeldPairs = 200_000
	leastHeld     = 30 // pairs or lists; fewer cannot choose a setting
)

// Train fits a model. It first fits a twin that never sees the held-out pairs,
// scores that, and then lets a copy of it see all the ratings. If the report
// has a Refusal, the model is returned for inspection only.
func Train(ctx context.Context, ratings Ratings, o Options) (*Model, Report, error) {
	o.Penalty = cmp.Or(o.Penalty, Penalties()[0])
	size, err := ratings.count()
	if err = errors.Join(err, o.validate()); err != nil {
		return nil, Report{}, err
	}
	if o.Previous != nil && o.Previous.scale.implicit != o.Implicit {
		o.Previous = nil
	}
	team := dense.NewTeam(o.Threads, o.OnThread)
	defer team.Close()
	r := &run{crew: &crew{ctx: ctx, team: team, scratch: make([]scratch, team.Size()), penalty: o.Penalty}, options: o, size: size}

	r.holdShare = holdShare(size, o)
	if r.corpus, err = newCorpus(team, ratings, r.holdShare, o); errors.Is(err, ErrTooLittleData) && size > 0 {
		r.holdShare = 0 // every pair was held out
		r.corpus, err = newCorpus(team, ratings, 0, o)
	}
	if err != nil {
		return nil, Report{}, err
	}
	m := r.train()
	if err := ctx.Err(); err != nil {
		return nil, r.report, err
	}
	return m, r.report, nil
}

func holdShare(size int, o Options) float64 {
	if o.OneOff && o.Lambda > 0 && (o.RatingsOnly || o.Implicit) {
		return 0
	}
	share := min(mostHoldShare, mostHeldPairs/float64(max(size, 1)))
	if o.Previous != nil && o.Previous.twin.holdShare > 0 {
		share = min(share, o.Previous.twin.holdShare)
	}
	return share
}

// run is one call of Train.
type run struct {
	*crew
	options   Options
	corpus    *corpus
	size      int
	holdShare float64
	judge     *judge
	gradients struct{ all, kept views }
	report    Report
}

// pair is a rating model and an interest model. Either may be missing.
type pair struct {
	rating, interest solved
	fits             [2]fit
	misses, gains    marks
	noise            float64
}

func (r *run) progress(stage string, f fit) {
	if r.report.Rounds++; r.options.Progress != nil && r.ctx.Err() == nil {
		r.options.Progress(Progress{Stage: stage, Round: r.report.Rounds, Rank: f.rank(), Lambda: f.lambda, Objective: f.objective})
	}
}

// roundsAtLambda applies Options.MaxRounds to a usual number of rounds.
func (r *run) roundsAtLambda(usual int) int { return min(usual, cmp.Or(r.options.MaxRounds, usual)) }

func (r *run) train() *Model {
	for side, all := range r.corpus.all {
		rows, _ := all.Dims()
		heads := make([]int, rows)
		for row := range heads {
			index, _ := r.corpus.kept[side].Row(row)
			heads[row] = len(index)
		}
		r.gradients.all[side] = all.Blank()
		r.gradients.kept[side], _ = r.gradients.all[side].Split(heads)
	}
	r.judge = r.newJudge(r.corpus)
	previous := r.previousTwin()

	var twins pair
	searchedAt := r.size
	if r.report.Warm = r.canResume(previous); r.report.Warm {
		at := r.options.Previous.twin.searchedAt
		if r.report.Searched = r.options.Search || r.size >= 2*at || 2*r.size <= at; !r.report.Searched {
			searchedAt = at
		}
		twins = r.fitTwins(previous)
		if r.report.FellBack = r.fault(twins, previous); r.report.FellBack != "" {
			r.report.Warm, searchedAt = false, r.size
		}
	}
	if !r.report.Warm {
		r.report.Searched = r.options.Lambda == 0 || !r.options.RatingsOnly && !r.options.Implicit
		twins = r.fitTwins(pair{})
	}
	r.report.Refusal = r.fault(twins, previous)
	r.report.HeldOutPairs, r.report.HeldOut, r.report.Previous = r.corpus.held[userSide].Len(), r.scores(twins), r.scores(previous)
	r.report.Baseline = r.baseline()

	m := r.finish(twins)
	if r.holdShare > 0 {
		m.twin = twin{rating: twins.rating.part, interest: twins.interest.part, holdShare: r.holdShare, searchedAt: searchedAt}
	}
	if !m.rating.finite() || !m.interest.finite() {
		r.report.Refusal = notFinite
	}
	return m
}

// previousTwin returns the last twin, carried over to this corpus and scored on it.
func (r *run) previousTwin() (p pair) {
	old := r.options.Previous
	if old == nil || old.twin.holdShare == 0 || r.holdShare == 0 {
		return p
	}
	from := make([]int32, len(r.corpus.items)+1)
	for i := range from {
		from[i] = int32(len(old.items))
		if i < len(r.corpus.items) {
			if item, known := old.Item(r.corpus.items[i]); known {
				from[i] = item
			}
		}
	}
	carry := func(pt *part) solved {
		if pt == nil {
			return solved{}
		}
		pt = pt.carried(from, old.scale, &r.corpus.scale)
		return solved{pt, r.solveUsers(pt, r.corpus.kept)}
	}
	if p.rating = carry(old.twin.rating); !r.options.RatingsOnly {
		p.interest = carry(old.twin.interest)
	}
	r.scoreRatings(&p)
	r.scoreLists(&p)
	return p
}

func (r *run) canResume(previous pair) bool {
	o := r.options
	return !o.Cold && (previous.rating.part != nil || o.Implicit) && (previous.interest.part != nil || o.RatingsOnly) &&
		o.Previous.penalty == o.Penalty && o.Previous.main().loss.robust == (o.Robust && !o.Implicit)
}

func (r *run) scoreRatings(p *pair) {
	if p.rating.part != nil {
		p.misses = r.judge.misses(p.rating)
	}
	p.noise = r.judge.noise(p.misses)
}

func (r *run) scoreLists(p *pair) {
	if p.interest.part != nil {
		p.gains = r.judge.gains(p.rating, p.interest, p.noise)
	}
}

func (r *run) scores(p pair) Scores {
	return Scores{RMSE: r.judge.rmse(p.misses) * r.corpus.scale.spread, NDCG: p.gains.mean()}
}

const notFinite = "the fit is not finite"

// fault says why twins should not replace the previous ones, or returns "".
func (r *run) fault(twins, previous pair) string {
	const squaredErrorShare, gainShare = 0.01, 0.03
	now, before := r.scores(twins), r.scores(previous)
	switch {
	case !twins.rating.finite() || !twins.interest.finite():
		return notFinite
	case twins.misses.clearlyAbove(previous.misses, squaredErrorShare):
		return fmt.Sprintf("the held-out RMSE of %.4f is clearly worse than the current model's %.4f on the same pairs", now.RMSE, before.RMSE)
	case previous.gains.clearlyAbove(twins.gains, gainShare):
		return fmt.Sprintf("the held-out NDCG@10 of %.4f is clearly worse than the current model's %.4f on the same pairs", now.NDCG, before.NDCG)
	}
	return ""
}

func (pt *part) finite() bool {
	if pt == nil {
		return true
	}
	sum := float32(0)
	for _, values := range [][]float32{pt.basis.Data, pt.bias, pt.weights.Data, pt.r.Data, pt.rInverse.Data, pt.pattern.Data} {
		for _, v := range values {
			sum += v - v
		}
	}
	return sum == 0
}

// baseline scores plain damped means, and the most rated items.
func (r *run) baseline() (s Scores) {
	const ridge, sweeps = 5, 2
	if r.holdShare == 0 {
		return s
	}
	if !r.options.RatingsOnly {
		s.NDCG = r.judge.gains(solved{}, solved{}, 0).mean()
	}
	if r.options.Implicit {
		return s
	}
	users, items := r.corpus.kept[userSide].Dims()
	bias := [2][]float32{make([]float32, users), make([]float32, items)}
	for turn := range 2 * sweeps {
		side := 1 - turn%2
		r.corpus.kept[side].SumRows(r.team, func(_, row int) float64 {
			index, values := r.corpus.kept[side].Row(row)
			sum, other := float32(0), bias[1-side]
			for e, i := range index {
				sum += values[e] - other[i]
			}
			bias[side][row] = sum / float32(ridge+len(index))
			return 0
		})
	}
	means := &part{frame: frame{rowSystem: rowSystem{basis: withColumn(dense.New(items, 0), r.scratch[0].constant(items, 1)), bias: bias[itemSide]}}}
	s.RMSE = r.judge.rmse(r.judge.misses(solved{means, withColumn(dense.New(users, 0), bias[userSide])})) * r.corpus.scale.spread
	return s
}

func (r *run) ratingLoss() loss { return loss{robust: r.options.Robust} }

func (r *run) interestLoss() loss {
	return loss{interest: true, implicit: r.options.Implicit, cut: float32(r.corpus.scale.cut)}
}

func pattern(s solved) dense.Matrix {
	if s.part == nil {
		return dense.Matrix{}
	}
	return s.pattern.Columns(s.pattern.Cols)
}

// fitTwins starts from the previous twins, or from nothing if there are none.
func (r *run) fitTwins(previous pair) (p pair) {
	o := r.options
	if !o.Implicit {
		s := &seeker{problem: r.newProblem(r.corpus.kept, r.gradients.kept, r.ratingLoss(), pattern(previous.rating)), run: r, stage: "ratings", margin: 0.002}
		s.cost = func(c solved) float64 { return r.judge.rmse(r.judge.misses(c)) }
		p.fits[0] = s.seek(previous.rating, o.Lambda, r.corpus.held[userSide].Len() >= leastHeld)
		p.rating = s.export(p.fits[0])
	}
	r.scoreRatings(&p)
	if !o.RatingsOnly {
		s := &seeker{problem: r.newProblem(r.corpus.kept, r.gradients.kept, r.interestLoss(), dense.Matrix{}), run: r, stage: "interest", margin: 0.03}
		s.cost = func(c solved) float64 { return -r.judge.gains(p.rating, c, p.noise).mean() }
		lambda := 0.0
		if o.Implicit {
			lambda = o.Lambda
		}
		p.fits[1] = s.seek(previous.interest, lambda, len(r.judge.panel) >= leastHeld)
		p.interest = s.export(p.fits[1])
	}
	r.scoreLists(&p)
	return p
}

var (
	moveLambda    = func(s *settings, n float64) { s.lambda *= math.Pow(knob("ML", 1.12), n) }
	moveBiasRidge = func(s *settings, n float64) { s.biasRidge *= math.Pow(2, -n) }
	moveTheta     = func(s *settings, n float64) {
		s.theta *= math.Pow(knob("MT", 2), -n)
		s.lambda *= math.Pow(knob("MTL", 1.12), n)
	}
	moveAlpha = func(s *settings, n float64) {
		s.alpha *= math.Pow(2, n)
		s.lambda *= math.Pow(knob("MAL", 1.4), n)
	}
)

func (s *seeker) seek(previous solved, lambda float64, canJudge bool) fit {
	r := s.run
	moves := []move{moveBiasRidge, moveTheta, moveLambda}
	if s.loss.interest {
		moves = []move{moveAlpha, moveTheta, moveLambda}
	}
	if knob("POLISH", 1) == 0 {
		moves = nil
	}
	if previous.part != nil {
		f := s.resume(previous.part, previous.users)
		f.lambda = cmp.Or(lambda, f.lambda)
		f = s.rounds(f, 1)
		if r.report.Searched && lambda == 0 && canJudge {
			f = s.rounds(s.polish(s.judged(s.rounds(f, 1)), moves).fit, 1)
		}
		return f
	}
	start := settings{lambda: lambda, theta: knob("THETA", 1), biasRidge: knob("BR", 5)}
	if s.loss.interest {
		start = settings{lambda: lambda, theta: knob("ITHETA", 1), alpha: knob("ALPHA", 2)}
	}
	f := s.empty(start, 2)
	switch {
	case lambda > 0:
		return s.converge(f, cmp.Or(r.options.MaxRounds, 12))
	case !canJudge:
		f.lambda = 0.4 * s.topLambda(f)
		return s.converge(f, r.roundsAtLambda(12))
	}
	best := s.walk(f)
	best = s.judged(s.rounds(best.fit, r.roundsAtLambda(int(knob("SETTLE", 2)))))
	return s.rounds(s.polish(best, moves).fit, int(knob("AFTER", 1)))
}

// finish shows the twins all the ratings, and assembles the model.
func (r *run) finish(twins pair) *Model {
	c := r.corpus
	scale := c.scale
	m := &Model{catalogue: catalogue{items: c.items, scale: &scale, noise: twins.noise}, penalty: r.penalty, heldOut: r.report.HeldOut}
	complete := func(twin solved, f fit) solved {
		if twin.part == nil || r.holdShare == 0 {
			return twin
		}
		p := r.newProblem(c.all, r.gradients.all, twin.loss, pattern(twin))
		if r.report.Warm {
			return p.export(p.sweeps(f))
		}
		s := &seeker{problem: p, run: r, stage: "all ratings"}
		return p.export(s.rounds(f, r.roundsAtLambda(int(knob("FINAL", 2)))))
	}
	rating, interest := complete(twins.rating, twins.fits[0]), complete(twins.interest, twins.fits[1])
	m.rating, m.interest = rating.part, interest.part
	main, mainFit := rating, twins.fits[0]
	if r.options.Implicit {
		main, mainFit = interest, twins.fits[1]
	}
	m.refactor(r.team, main)
	for i := range c.items {
		raters, _ := c.all[itemSide].Row(i)
		m.counts = append(m.counts, int32(len(raters)))
	}
	m.derive(main.users.Rows)
	r.report.Rank, r.report.Lambda, r.report.Objective = len(m.sigma), mainFit.lambda, mainFit.objective
	r.report.InterestRank, r.report.InterestLambda = m.Info().InterestRank, twins.fits[1].lambda
	return m
}
