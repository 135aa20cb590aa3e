package eval

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"

	"fancl/ingest"
	"fancl/internal/lists/replay"
	"fancl/internal/support/numbering"
	"fancl/model"
	"fancl/store"
)

// With fewer lists than this, two scores can differ by a third through chance alone.
const fewLists = 500

// Log holds a file's ratings that have a time, for [Stream].
type Log struct {
	file
	users, items       numbering.List
	events             []replay.Event
	untimed, deletions int
}

// NewLog returns an empty log for the file at path, which only messages use.
func NewLog(path string) *Log {
	return &Log{file: file{path: path}}
}

// Add takes the file's next events. It keeps none of their memory.
func (l *Log) Add(events []store.Event) { l.each(events, l.add) }

func (l *Log) add(e *store.Event) {
	switch {
	case e.Op != store.OpRate:
		l.deletions++
	case e.Time == ingest.NoTime:
		l.untimed++
	default:
		event := replay.Event{User: l.users.Intern(e.User), Item: l.items.Intern(e.Item), Value: e.Rating, Time: e.Time, Details: e.Details}
		l.events = append(l.events, event)
	}
}

// StreamOptions say how [Stream] replays a log.
type StreamOptions struct {
	Settings replay.Settings
	Repeats  bool // Keep a pair's later events, and let a list hold items that its user has had.
	Length   int  // of each list
	Warn     Warn
	Progress func(lists, of int) // is told how many of fancl's lists are scored
}

// StreamResult is what [Stream] measured.
type StreamResult struct {
	Fancl    replay.Scores `json:"fancl"`
	Trending replay.Scores `json:"trending"`
	Popular  replay.Scores `json:"popular"`

	Length    int      `json:"n"`
	Like      *float32 `json:"like"` // nil with implicit feedback
	Events    int      `json:"events"`
	Lists     int      `json:"lists"`
	Runs      int      `json:"runs"`
	Published int      `json:"published"` // how many of the runs were published
	Seconds   float64  `json:"seconds"`   // set by the caller, who also times the reading
}

// Stream replays a log in time order, and scores fancl's lists beside those of the baselines.
func Stream(ctx context.Context, log *Log, o StreamOptions) (StreamResult, error) {
	if err := log.check(o.Warn); err != nil {
		return StreamResult{}, err
	}
	plan := replay.Stream(log.events, likeThreshold(o.Settings.Model), o.Repeats)
	if err := log.checkPlan(plan, o); err != nil {
		return StreamResult{}, err
	}
	plan.AddVisitStarts()
	result := StreamResult{Length: o.Length, Events: len(plan.Events), Lists: plan.Questions()}
	if !o.Settings.Model.Implicit {
		result.Like = &plan.Like
	}
	if err := result.scoreFancl(ctx, plan, o); err != nil {
		return result, err
	}
	err := result.scoreBaselines(ctx, plan)
	return result, err
}

// likeThreshold returns the lowest value that counts as liked, or nil to find it from the ratings.
func likeThreshold(options model.Options) *float32 {
	switch {
	case options.Implicit:
		return new(float32(math.SmallestNonzeroFloat32)) // a weight of 0 shows no interest
	case options.Like != nil:
		return new(float32(*options.Like))
	}
	return nil
}

// check refuses a log with nothing to replay, and warns of the events that are left out.
func (l *Log) check(warn Warn) error {
	l.warnOfLeftOut(warn)
	if len(l.events) == 0 {
		return fmt.Errorf("%s has no ratings with times to replay: name their column with --columns, "+
			"or split the file and use --train and --test", l.path)
	}
	if l.untimed > 0 {
		warn("%d ratings have no time, and are left out.", l.untimed)
	}
	if l.deletions > 0 {
		warn("%d deletions are left out, so what they delete is replayed.", l.deletions)
	}
	return nil
}

// checkPlan refuses a replay that can measure nothing, and warns of one that may mislead.
func (l *Log) checkPlan(plan replay.Plan, o StreamOptions) error {
	history := plan.Periods[0].Known
	switch {
	case history == 0:
		return fmt.Errorf("%s has too few events to replay", l.path)
	case plan.Questions() == 0 && o.Settings.Model.Implicit:
		return fmt.Errorf("the last fifth of %s has no event with a weight above 0 to ask for", l.path)
	case plan.Questions() == 0:
		return fmt.Errorf("the last fifth of %s has no rating of %v or more to ask for: lower --like", l.path, plan.Like)
	}
	if plan.Events[history-1].Time == plan.Events[len(plan.Events)-1].Time {
		o.Warn("the last fifth of the events all have one time, so this is a random split and not a replay.")
	}
	repeated := len(l.events) - len(plan.Events)
	if repeated > 0 && !plan.Repeats {
		o.Warn("%d events repeat an earlier pair, and are left out. --repeats keeps them.", repeated)
	}
	if plan.Questions() < fewLists {
		o.Warn("only %d lists can be scored, so chance plays a large part.", plan.Questions())
	}
	return nil
}

// scoreFancl plays the plan through a temporary store.
func (r *StreamResult) scoreFancl(ctx context.Context, plan replay.Plan, o StreamOptions) (err error) {
	folder, err := os.MkdirTemp("", "fancl-eval-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	pipeline, err := replay.OpenPipeline(ctx, folder, plan, o.Settings)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pipeline.Close()) }()

	scored := 0
	o.Progress(scored, r.Lists)
	r.Fancl, err = replay.Run(ctx, plan, pipeline, r.Length, func(count int) {
		scored += count
		o.Progress(scored, r.Lists)
	})
	for _, run := range pipeline.Runs() {
		r.Runs++
		if run.Published {
			r.Published++
		}
	}
	return err
}

func (r *StreamResult) scoreBaselines(ctx context.Context, plan replay.Plan) error {
	trending, err := replay.Trending(ctx, plan, r.Length)
	if err != nil {
		return err
	}
	r.Trending, err = replay.Run(ctx, plan, trending, r.Length, nil)
	if err != nil {
		return err
	}
	r.Popular, err = replay.Run(ctx, plan, replay.MostPopular(plan), r.Length, nil)
	return err
}
