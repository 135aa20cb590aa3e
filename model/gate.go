package model

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"fancl/internal/training/rows"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/gate"
	"fancl/model/internal/rank/learn"
	"fancl/model/internal/timeline"
)

const (
	// maxTrialUsers bounds the time that Gate takes, however many users there are.
	maxTrialUsers = 5000
	// A model that knows the items of a smaller share of the ratings was fitted to other ids.
	minKnownShare = 0.1
)

// Gate judges a model that was fitted elsewhere, as Train judges its own: its validation model
// and that of o.Previous are scored on the pairs that neither has seen. If ratings has times,
// their lists are scored too, on the events that came after both. ratings may be
// any share of the users, or none. Of o it reads Previous, Force, Threads and OnThread.
func Gate(ctx context.Context, m *Model, ratings Ratings, o Options) (Report, error) {
	if err := ratings.check(); err != nil {
		return Report{}, err
	}
	report := reportOn(m)
	if canBeCompared(m, o.Previous) {
		team := dense.NewTeam(o.Threads, o.OnThread)
		defer team.Close()
		compareOnHeldOut(ctx, team, m, o.Previous, ratings.source(), &report)
		compareLists(ctx, team, m, o.Previous, ratings.source(), &report)
	}
	known := knownShare(m, ratings.source())
	if known < minKnownShare {
		const reason = "it knows the items of only %.1f %% of the stored ratings, so it was fitted to other ids"
		report.Refusal = fmt.Sprintf(reason, 100*known)
	}
	if o.Force {
		report.Refusal = ""
	}
	return report, ctx.Err()
}

// canBeCompared reports whether both models have validation models, of the same feedback.
func canBeCompared(m, other *Model) bool {
	return other != nil && other.catalog.Scale.Implicit == m.catalog.Scale.Implicit &&
		m.validation.HoldShare > 0 && other.validation.HoldShare > 0
}

// knownShare returns the share of the ratings whose item m has, or 1 if there are none.
func knownShare(m *Model, ratings corpus.Source) float64 {
	numbers := m.numbersOf(ratings.Items)
	var known, all int
	rows.Each(ratings.Reader, 0, ratings.Users(), func(_ int, row *rows.Row) {
		all += len(row.Items)
		for _, item := range row.Items {
			if m.has(numbers[item]) {
				known++
			}
		}
	})
	if all == 0 {
		return 1
	}
	return float64(known) / float64(all)
}

// numbersOf returns m's number for each id, or -1.
func (m *Model) numbersOf(ids []string) []int32 {
	numbers := make([]int32, len(ids))
	for i, id := range ids {
		numbers[i], _ = m.Item(id)
	}
	return numbers
}

// compareOnHeldOut puts both validation models' scores in the report, and a refusal if m's are clearly worse.
func compareOnHeldOut(ctx context.Context, team *dense.Team, m, previous *Model, ratings corpus.Source, report *Report) {
	users := sampleTrialUsers(ratings, min(m.validation.HoldShare, previous.validation.HoldShare), m.catalog.Scale)
	if len(users) == 0 {
		return
	}
	evaluate := func(candidate *Model) gate.Evaluation {
		// One scale says what is liked for both, or their lists would be held to different items.
		s := scorer{model: candidate.validationModel(), scale: m.catalog.Scale}
		numbers := candidate.numbersOf(ratings.Items)
		return evaluateUsers(ctx, team, len(users), func(_, u int) tally { return s.score(users[u].renumbered(numbers)) })
	}
	now, before := evaluate(m), evaluate(previous)
	report.HeldOutPairs = now.Pairs
	report.HeldOut = Scores(now.Scores())
	report.Previous = Scores(before.Scores())
	report.Refusal = gate.Refusal(now, before)
}

// compareLists scores both models' lists, as they are served, on the events that came after both were fitted.
func compareLists(ctx context.Context, team *dense.Team, m, previous *Model, ratings corpus.Source, report *Report) {
	const worse = "the NDCG@10 of its lists, %.4f, is clearly worse than the current model's %.4f on the latest events"
	if m.ranker == nil || previous.ranker == nil || !ratings.HasTimes() {
		return
	}
	events := timeline.New(team, nil, m.newEventSource(ratings, nil).forTimeline(m.Items()))
	verdict := learn.Judge(ctx, events, m.ranker, previous.ranker)
	report.Lists = newListScores(verdict)
	if verdict.Worse && report.Refusal == "" {
		report.Refusal = fmt.Sprintf(worse, verdict.New, verdict.Served)
	}
}

// sampleTrialUsers returns users who have both held-out pairs and others, with the item numbers of ratings.
func sampleTrialUsers(ratings corpus.Source, holdShare float64, scale *corpus.Scale) (users []testUser) {
	var row rows.Row
	for _, u := range rand.New(rand.NewPCG(1, 1)).Perm(ratings.Users()) {
		var user testUser
		ratings.Read(u, &row)
		for e, item := range row.Items {
			value := row.Values[e]
			switch {
			case !corpus.IsHeldOut(ratings.UserID(u), ratings.Items[item], holdShare):
				user.trainItems = append(user.trainItems, item)
				user.trainValues = append(user.trainValues, value)
			case scale.Limits.Contain(value):
				user.testItems = append(user.testItems, item)
				user.testValues = append(user.testValues, value)
			}
		}
		if len(user.trainItems) > 0 && len(user.testItems) > 0 {
			users = append(users, user)
		}
		if len(users) == maxTrialUsers {
			break
		}
	}
	return users
}

// validationModel returns a model that answers from the validation model's factors.
func (m *Model) validationModel() *Model {
	validation := &Model{catalog: m.catalog, validation: m.validation, numbers: m.numbers}
	validation.catalog.Rating = m.validation.Rating
	validation.catalog.Interest = m.validation.Interest
	validation.catalog.Index()
	return validation
}

// renumbered returns the user with each item replaced by its entry in numbers.
func (user testUser) renumbered(numbers []int32) testUser {
	user.trainItems = slices.Clone(user.trainItems)
	user.testItems = slices.Clone(user.testItems)
	for _, items := range [][]int32{user.trainItems, user.testItems} {
		for e, item := range items {
			items[e] = numbers[item]
		}
	}
	return user
}
