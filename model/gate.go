package model

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fancl/internal/training/rows"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/tune"
)

const (
	// maxTrialUsers bounds the time that Gate takes, however many users there are.
	maxTrialUsers = 5000
	// A model that knows the items of a smaller share of the ratings was fitted to other ids.
	minKnownShare = 0.1
)

// Gate judges a model that was fitted elsewhere, as Train judges its own: its twin
// and that of o.Previous are scored on the pairs that neither has seen. ratings may be
// any share of the users, or none. Of o it reads Previous, Force, Threads and OnThread.
func Gate(ctx context.Context, m *Model, ratings Ratings, o Options) (Report, error) {
	if err := ratings.check(); err != nil {
		return Report{}, err
	}
	info := m.Info()
	report := Report{
		Rank:         info.Rank,
		InterestRank: info.InterestRank,
		Lambda:       m.main().Settings.Lambda,
		HeldOut:      m.heldOut,
	}
	if m.catalog.Interest != nil {
		report.InterestLambda = m.catalog.Interest.Settings.Lambda
	}
	if m.canBeComparedWith(o.Previous) {
		team := dense.NewTeam(o.Threads, o.OnThread)
		defer team.Close()
		compareTwins(ctx, team, m, o.Previous, ratings.source(), &report)
	}
	if known := m.knownShare(ratings.source()); known < minKnownShare {
		const reason = "it knows the items of only %.1f %% of the stored ratings, so it was fitted to other ids"
		report.Refusal = fmt.Sprintf(reason, 100*known)
	}
	if o.Force {
		report.Refusal = ""
	}
	return report, ctx.Err()
}

// canBeComparedWith reports whether both models have twins, of the same feedback.
func (m *Model) canBeComparedWith(other *Model) bool {
	return other != nil && other.catalog.Scale.Implicit == m.catalog.Scale.Implicit &&
		m.twin.HoldShare > 0 && other.twin.HoldShare > 0
}

// knownShare returns the share of the ratings whose item m has, or 1 if there are none.
func (m *Model) knownShare(ratings corpus.Source) float64 {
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

// compareTwins puts both twins' scores in the report, and a refusal if m's are clearly worse.
func compareTwins(ctx context.Context, team *dense.Team, m, previous *Model, ratings corpus.Source, report *Report) {
	const worse = "the held-out %s of %.4f is clearly worse than the current model's %.4f on the same pairs"
	users := sampleTrialUsers(ratings, min(m.twin.HoldShare, previous.twin.HoldShare), m.catalog.Scale)
	if len(users) == 0 {
		return
	}
	for _, user := range users {
		report.HeldOutPairs += len(user.testItems)
	}
	// One scale says what is liked for both, or their lists would be held to different items.
	now := m.twinModel().try(ctx, team, users, ratings.Items, m.catalog.Scale)
	before := previous.twinModel().try(ctx, team, users, ratings.Items, m.catalog.Scale)
	report.HeldOut = scoresOf(now, report.HeldOutPairs)
	report.Previous = scoresOf(before, report.HeldOutPairs)
	switch worseRatings, worseLists := now.ClearlyWorse(before); {
	case worseRatings:
		report.Refusal = fmt.Sprintf(worse, "RMSE", report.HeldOut.RMSE, report.Previous.RMSE)
	case worseLists:
		report.Refusal = fmt.Sprintf(worse, "NDCG@10", report.HeldOut.NDCG, report.Previous.NDCG)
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

// twinModel returns a model that answers from the twin's factors.
func (m *Model) twinModel() *Model {
	twin := &Model{catalog: m.catalog, twin: m.twin, numbers: m.numbers}
	twin.catalog.Rating = m.twin.Rating
	twin.catalog.Interest = m.twin.Interest
	twin.catalog.Index()
	return twin
}

// try scores m on the users' test ratings. Their items are numbered as in ids.
func (m *Model) try(
	ctx context.Context, team *dense.Team, users []testUser, ids []string, scale *corpus.Scale,
) (trial tune.Trial) {
	numbers := m.numbersOf(ids)
	tallies := make([]tally, len(users))
	team.Each(len(users), func(_, u int) {
		if ctx.Err() == nil {
			tallies[u] = m.evaluateUserBy(users[u].renumbered(numbers), scale)
		}
	})
	for _, t := range tallies {
		if m.catalog.Rating != nil {
			trial.SquaredErrors = append(trial.SquaredErrors, t.squaredError)
		}
		if t.lists > 0 {
			trial.NDCG = append(trial.NDCG, t.ndcg)
		}
	}
	return trial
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

func scoresOf(trial tune.Trial, pairs int) Scores {
	return Scores{
		RMSE: math.Sqrt(floats.Sum(trial.SquaredErrors) / float64(pairs)),
		NDCG: floats.Sum(trial.NDCG) / float64(max(1, len(trial.NDCG))),
	}
}
