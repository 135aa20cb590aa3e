package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/spf13/pflag"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/ingest"
	"fancl/internal/lists/replay"
	"fancl/model"
	"fancl/store"
)

const (
	longestEvalList = 1000
	// With fewer lists than this, two scores can differ by a third through chance alone.
	fewLists = 500
)

// streamFlags belong to eval FILE.
type streamFlags struct {
	repeats bool
	length  int
}

func (f *streamFlags) add(flags *pflag.FlagSet) {
	flags.BoolVar(&f.repeats, "repeats", false,
		"Keep a pair's later events, and let lists hold what the user has had, as in a shop")
	flags.IntVarP(&f.length, "n", "n", 10, "Length of each list")
}

// streamResult is what eval FILE prints.
type streamResult struct {
	Fancl    replay.Scores `json:"fancl"`
	Trending replay.Scores `json:"trending"`
	Popular  replay.Scores `json:"popular"`

	Length    int      `json:"n"`
	Like      *float32 `json:"like"` // null with implicit feedback
	Events    int      `json:"events"`
	Lists     int      `json:"lists"`
	Runs      int      `json:"runs"`
	Published int      `json:"published"` // how many of the runs were published
	Seconds   float64  `json:"seconds"`
}

// evalStream replays one file in time order, and prints fancl's scores beside the baselines'.
func evalStream(ctx context.Context, a *app, f evalFlags, path string) error {
	start := time.Now()
	options, err := daemon.ModelOptions(a.config)
	if err != nil {
		return usageError{err}
	}
	if f.stream.length < 1 || f.stream.length > longestEvalList {
		return usageErrorf("-n takes a number from 1 to %d", longestEvalList)
	}
	events, err := readTimedEvents(ctx, a, f.files, path)
	if err != nil {
		return err
	}
	plan := replay.Stream(events, likeThreshold(options), f.stream.repeats)
	if err := checkPlan(a, plan, path, len(events), options.Implicit); err != nil {
		return err
	}

	result := streamResult{Length: f.stream.length, Events: len(plan.Events), Lists: plan.Questions()}
	if !options.Implicit {
		result.Like = &plan.Like
	}
	settings := replay.Settings{Model: options, Store: store.Options{Repeats: daemon.RepeatsOf(&a.config)}}
	if err := result.scoreFancl(ctx, a, plan, settings); err != nil {
		return err
	}
	if err := result.scoreBaselines(ctx, plan); err != nil {
		return err
	}
	result.Seconds = time.Since(start).Seconds()
	if f.json {
		return printJSON(a.stdout, result)
	}
	return result.print(a)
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

// readTimedEvents returns a file's ratings that have a time, and warns of the other events.
func readTimedEvents(ctx context.Context, a *app, files fileFlags, path string) ([]replay.Event, error) {
	options, err := files.options(a.config)
	if err != nil {
		return nil, err
	}
	var events []replay.Event
	var untimed, deletions int
	file := evalFile{path: path}
	users, items := newIDList(), newIDList()
	err = file.read(ctx, a, options, func(e *store.Event) {
		switch {
		case e.Op != store.OpRate:
			deletions++
		case e.Time == ingest.NoTime:
			untimed++
		default:
			event := replay.Event{User: users.intern(e.User), Item: items.intern(e.Item), Value: e.Rating, Time: e.Time}
			events = append(events, event)
		}
	})
	file.printReport(a)
	if err != nil {
		return nil, err
	}
	if len(events) == 0 {
		return nil, fmt.Errorf("%s has no ratings with times to replay: name their column with --columns, "+
			"or split the file and use --train and --test", path)
	}
	if untimed > 0 {
		a.warnOfScore("%d ratings have no time, and are left out.", untimed)
	}
	if deletions > 0 {
		a.warnOfScore("%d deletions are left out, so what they delete is replayed.", deletions)
	}
	return events, nil
}

// checkPlan refuses a replay that can measure nothing, and warns of one that may mislead.
func checkPlan(a *app, plan replay.Plan, path string, eventsRead int, implicit bool) error {
	history := plan.Periods[0].Known
	switch {
	case history == 0:
		return fmt.Errorf("%s has too few events to replay", path)
	case plan.Questions() == 0 && implicit:
		return fmt.Errorf("the last fifth of %s has no event with a weight above 0 to ask for", path)
	case plan.Questions() == 0:
		return fmt.Errorf("the last fifth of %s has no rating of %v or more to ask for: lower --like", path, plan.Like)
	}
	if plan.Events[history-1].Time == plan.Events[len(plan.Events)-1].Time {
		a.warnOfScore("the last fifth of the events all have one time, so this is a random split and not a replay.")
	}
	if repeated := eventsRead - len(plan.Events); repeated > 0 && !plan.Repeats {
		a.warnOfScore("%d events repeat an earlier pair, and are left out. --repeats keeps them.", repeated)
	}
	if plan.Questions() < fewLists {
		a.warnOfScore("only %d lists can be scored, so chance plays a large part.", plan.Questions())
	}
	return nil
}

// scoreFancl plays the plan through a temporary store.
func (r *streamResult) scoreFancl(ctx context.Context, a *app, plan replay.Plan, s replay.Settings) (err error) {
	folder, err := os.MkdirTemp("", "fancl-eval-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	pipeline, err := replay.OpenPipeline(ctx, folder, plan, s)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pipeline.Close()) }()

	bar := a.progress("replaying", int64(r.Lists))
	defer bar.Finish() //nolint:errcheck // only wipes a line of the terminal
	_ = bar.RenderBlank()
	r.Fancl, err = replay.Run(ctx, plan, pipeline, r.Length, func(count int) { _ = bar.Add(count) })
	for _, run := range pipeline.Runs() {
		r.Runs++
		if run.Published {
			r.Published++
		}
	}
	return err
}

func (r *streamResult) scoreBaselines(ctx context.Context, plan replay.Plan) error {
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

func (r *streamResult) print(a *app) error {
	row := func(name string, s replay.Scores) []string {
		gain := ""
		if name != "fancl" && s.NDCG > 0 {
			gain = fmt.Sprintf("%+.0f %%", 100*(r.Fancl.NDCG/s.NDCG-1))
		}
		return []string{name, fmt.Sprintf("%.4f", s.NDCG), fmt.Sprintf("%.1f %%", 100*s.Recall), gain}
	}
	err := printTable(a.stdout, [][]string{
		{"LISTS", fmt.Sprintf("NDCG@%d", r.Length), "HIT RATE", "FANCL'S GAIN"},
		row("fancl", r.Fancl),
		row("trending", r.Trending),
		row("most popular", r.Popular),
	})
	if err != nil {
		return err
	}
	asked := "an event"
	if r.Like != nil {
		asked = fmt.Sprintf("a rating of %v or more", *r.Like)
	}
	_, err = fmt.Fprintf(a.stdout, `
Replayed %d events in %.0f s; %d of %d runs published a model.
Each of %d lists was made just before %s, and is a hit if it held that item.
`, r.Events, r.Seconds, r.Published, r.Runs, r.Lists, asked)
	return err
}
