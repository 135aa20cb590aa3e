package model

import (
	"cmp"
	"context"
	"errors"

	"fancl/internal/cluster/collective"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/scan"
	"fancl/model/internal/tune"
)

// Train fits a model. It first fits a validation model that never sees the held-out pairs,
// scores that, and then lets a copy of it see all the ratings. If the report
// has a Refusal, the model is returned for inspection only.
func Train(ctx context.Context, ratings Ratings, o Options) (*Model, Report, error) {
	o.Penalty = cmp.Or(o.Penalty, Penalties()[0])
	if err := errors.Join(ratings.check(), o.validate(), ratings.checkTimes()); err != nil {
		return nil, Report{}, err
	}
	source := ratings.source()
	size := 0
	for user := range source.Users() {
		size += source.Count(user)
	}
	size = collective.Total(o.Group, size)
	team := dense.NewTeam(o.Threads, o.OnThread)
	defer team.Close()

	c, err := corpus.New(team, source, o.forCorpus(size))
	if err != nil {
		return nil, Report{}, err
	}
	workers := factor.NewWorkers(ctx, team)
	workers.Group = o.Group
	result := tune.Run(workers, c, o.forRun())
	if err := ctx.Err(); err != nil {
		return nil, Report{Rounds: result.Report.Rounds}, err
	}
	m := assemble(team, c, result, o.Penalty)
	report := newReport(m, c, result.Report)
	crawlers := c.LeftOut.IsCrawler // so that the corpus can be collected while the ranker learns
	if source.HasTimes() && !o.RatingsOnly && report.Refusal == "" {
		verdict := m.learnRanker(ctx, team, m.newEventSource(source, crawlers), o, !report.Warm || o.Search)
		report.Lists = newListScores(verdict)
		report.Lists.KeptNetwork = verdict.Worse
		if ctx.Err() == nil {
			m.ranker.CrawlerItems = fewestCrawled(o.Group, source, crawlers)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, report, err
	}
	return m, report, nil
}

// forCorpus returns how to lay out so many ratings.
func (o Options) forCorpus(size int) corpus.Options {
	options := corpus.Options{Implicit: o.Implicit, Like: o.Like, Group: o.Group}
	if o.Scale != nil {
		options.Limits = new(corpus.NewLimits(o.Scale[0], o.Scale[1]))
	}
	nothingToSearch := o.Lambda > 0 && (o.RatingsOnly || o.Implicit)
	if !o.OneOff || !nothingToSearch {
		options.HoldShare = tune.HoldShare(size, o.previous())
	}
	return options
}

// forRun returns the options that steer the fit.
func (o Options) forRun() tune.Options {
	options := tune.Options{
		RatingsOnly: o.RatingsOnly,
		Robust:      o.Robust,
		Penalty:     o.Penalty,
		Lambda:      o.Lambda,
		MaxRounds:   o.MaxRounds,
		Cold:        o.Cold,
		Search:      o.Search,
		Force:       o.Force,
		Refusals:    o.Refusals,
		Previous:    o.previous(),
	}
	if o.Progress != nil {
		options.Progress = func(p tune.Progress) { o.Progress(Progress(p)) }
	}
	return options
}

// previous returns what a run needs of o.Previous. A model of the other kind of feedback is of no use.
func (o Options) previous() *tune.Previous {
	m := o.Previous
	if m == nil || m.catalog.Scale.Implicit != o.Implicit {
		return nil
	}
	return &tune.Previous{
		Validation: m.validation,
		Numbers:    m.numbers,
		Counts:     m.counts,
		Ratings:    m.ratings,
		Scale:      m.catalog.Scale,
		Penalty:    m.penalty,
		Robust:     m.main().Loss().Robust,
	}
}

// assemble returns the model that a run has fitted. It keeps nothing of the corpus's matrices or of any user.
func assemble(team *dense.Team, c *corpus.Corpus, result tune.Result, penalty string) *Model {
	scale := c.Scale
	models := result.Models
	m := &Model{
		catalog: scan.Catalog{
			IDs:      c.IDs,
			Scale:    &scale,
			Rating:   models.Rating,
			Interest: models.Interest,
			Noise:    result.Noise,
		},
		counts:      make([]int, len(c.IDs)),
		users:       c.All.Size(corpus.Users),
		penalty:     penalty,
		heldOut:     Scores(result.Report.HeldOut),
		svd:         result.SVD,
		typicalUser: result.TypicalUser,
		validation:  result.Validation,
	}
	for item := range m.counts {
		m.counts[item] = c.All.Count(corpus.Items, item)
	}
	m.index(team)
	return m
}

// reportOn returns what a model says of itself.
func reportOn(m *Model) Report {
	info := m.Info()
	report := Report{Rank: info.Rank, InterestRank: info.InterestRank, Lambda: m.main().Settings.Lambda, HeldOut: m.heldOut}
	if m.catalog.Interest != nil {
		report.InterestLambda = m.catalog.Interest.Settings.Lambda
	}
	return report
}

func newReport(m *Model, c *corpus.Corpus, run tune.Report) Report {
	report := reportOn(m)
	report.Refusal = run.Refusal
	report.Warm = run.Warm
	report.FellBack = run.FellBack
	report.Simplified = run.Simplified
	report.Searched = run.Searched
	report.Rounds = run.Rounds
	report.Objective = run.Objective
	report.HeldOutPairs = c.HeldOut.Len()
	report.Baseline = Scores(run.Baseline)
	report.Previous = Scores(run.Previous)
	report.LeftOut = newLeftOut(c)
	return report
}

func newLeftOut(c *corpus.Corpus) *LeftOut {
	from := c.LeftOut
	if from.Strays == 0 && from.Crawlers == 0 {
		return nil
	}
	leftOut := &LeftOut{Strays: from.Strays, Crawlers: from.Crawlers, FirstCrawlers: from.FirstCrawlers}
	if !c.Scale.Implicit {
		leftOut.Low, leftOut.High = float64(from.Limits.Low), float64(from.Limits.High)
	}
	for _, stray := range from.FirstStrays {
		leftOut.FirstStrays = append(leftOut.FirstStrays, Rating(stray))
	}
	return leftOut
}
