package model

import (
	"cmp"
	"context"
	"errors"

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
		twins = r.fitTwins(&previous)
		if r.report.FellBack = r.fault(twins, previous); r.report.FellBack != "" {
			r.report.Warm, searchedAt = false, r.size
		}
	}
	if !r.report.Warm {
		previous.rating, previous.interest = solved{}, solved{} // only their marks are needed now
		r.report.Searched = r.options.Lambda == 0 || !r.options.RatingsOnly && !r.options.Implicit
		twins = r.fitTwins(&pair{})
	}
	r.report.Refusal = r.fault(twins, previous)
	r.report.HeldOutPairs, r.report.HeldOut, r.report.Previous = r.corpus.held[userSide].Len(), r.scores(twins), r.scores(previous)
	r.report.Baseline = r.baseline()

	if r.holdShare > 0 {
		twins.rating.users, twins.interest.users = dense.Matrix{}, dense.Matrix{}
	}
	m := r.finish(twins)
	if r.holdShare > 0 {
		m.twin = twin{rating: twins.rating.part, interest: twins.interest.part, holdShare: r.holdShare, searchedAt: searchedAt}
	}
	if !m.rating.finite() || !m.interest.finite() {
		r.report.Refusal = notFinite
	}
	return m
}

func pattern(s solved) dense.Matrix {
	if s.part == nil {
		return dense.Matrix{}
	}
	return s.pattern.Columns(patternWidth + 2)
}

// fitTwins starts from the previous twins, or from nothing if there are none.
func (r *run) fitTwins(previous *pair) (p pair) {
	o, kept, gradients := r.options, r.corpus.kept, r.gradients.kept
	if !o.Implicit {
		s := r.ratingSeeker(r.newProblem(kept, gradients, loss{robust: o.Robust}, pattern(previous.rating)))
		p.fits[0] = s.seek(&previous.rating, o.Lambda)
		p.rating = s.export(p.fits[0])
	}
	r.scoreRatings(&p)
	if !o.RatingsOnly {
		s, lambda := r.interestSeeker(r.newProblem(kept, gradients, interestLoss(&r.corpus.scale), dense.Matrix{})), 0.0
		if o.Implicit {
			lambda = o.Lambda
		}
		p.fits[1] = s.seek(&previous.interest, lambda)
		p.interest = s.export(p.fits[1])
	}
	r.scoreLists(&p)
	return p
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
		return p.export(s.rounds(f, 1))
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
		m.counts = append(m.counts, len(raters))
	}
	m.derive(main.users.Rows)
	r.report.Rank, r.report.Lambda, r.report.Objective = len(m.sigma), mainFit.lambda, mainFit.objective
	r.report.InterestRank, r.report.InterestLambda = m.Info().InterestRank, twins.fits[1].lambda
	return m
}
