// Package replay measures lists against what users went on to like.
//
// A [Plan] orders events and places fits and questions among them. [Run] plays it
// to a [Recommender], which is handed each event only after the questions that
// come before it, and never sees an answer. So no future reaches a list.
package replay

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"fancl/internal/support/ndcg"
)

// Recommender is what a replay measures.
type Recommender interface {
	// Add takes the next events, in time order.
	Add(events []Event) error
	// Fit learns from the events so far.
	Fit(ctx context.Context) error
	// List returns a user's best n items. Several calls may run at once.
	List(user string, n int) []string
}

// Scores are means over a plan's questions. Both lie between 0 and 1.
type Scores struct {
	NDCG   float64 `json:"ndcg"`
	Recall float64 `json:"recall"` // the share of the wanted items that were listed
	// AtStart is the NDCG at the starts of visits, or 0 if the plan asks for none.
	AtStart float64 `json:"visit_start_ndcg,omitempty"`
}

// Run plays a plan to a recommender that has no events yet, and scores its lists
// of n items. If answered is not nil, it is called with the count of each batch of scored lists.
func Run(ctx context.Context, plan Plan, r Recommender, n int, answered func(count int)) (Scores, error) {
	if plan.Questions() == 0 {
		return Scores{}, errors.New("there is no liked event to ask for")
	}
	p := player{recommender: r, events: plan.Events, n: n, answered: answered}
	for _, period := range plan.Periods {
		if err := p.play(ctx, period); err != nil {
			return Scores{}, err
		}
	}
	count := float64(plan.Questions())
	return Scores{NDCG: p.sum.NDCG / count, Recall: p.sum.Recall / count, AtStart: p.sum.AtStart / float64(max(1, p.starts))}, nil
}

// player is a replay in progress.
type player struct {
	recommender Recommender
	events      []Event
	n           int
	answered    func(count int)

	sent   int    // how many of the events the recommender has
	sum    Scores // over the questions so far
	starts int    // how many of those were at the start of a visit
}

func (p *player) play(ctx context.Context, period Period) error {
	if err := p.send(period.Known); err != nil {
		return err
	}
	if err := p.recommender.Fit(ctx); err != nil {
		return err
	}
	for waiting := period.Questions; len(waiting) > 0; {
		due := 1 // questions with no event between them are asked together
		for due < len(waiting) && waiting[due].Known == waiting[0].Known {
			due++
		}
		if err := p.send(waiting[0].Known); err != nil {
			return err
		}
		if err := p.ask(ctx, waiting[:due]); err != nil {
			return err
		}
		waiting = waiting[due:]
	}
	return nil
}

// send brings the recommender up to the first known events.
func (p *player) send(known int) error {
	events := p.events[p.sent:known:known]
	p.sent = known
	return p.recommender.Add(events)
}

// ask scores questions in parallel, and sums them in order.
func (p *player) ask(ctx context.Context, questions []Question) error {
	scores := make([]Scores, len(questions))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, question := range questions {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			scores[i] = score(p.recommender.List(question.User, p.n), question.Wanted, p.n)
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	others := 0
	for i, s := range scores {
		if questions[i].AtStart {
			p.sum.AtStart += s.NDCG
			p.starts++
			continue
		}
		others++
		p.sum.NDCG += s.NDCG
		p.sum.Recall += s.Recall
	}
	if p.answered != nil {
		p.answered(others)
	}
	return nil
}

// score measures one list of at most n items.
func score(list, wanted []string, n int) Scores {
	hits := 0
	for _, item := range list {
		if slices.Contains(wanted, item) {
			hits++
		}
	}
	return Scores{NDCG: ndcg.Of(list, wanted, n), Recall: float64(hits) / float64(len(wanted))}
}
