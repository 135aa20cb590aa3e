package worker

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"fancl/ingest"
	"fancl/internal/history"
	"fancl/internal/testutil/dataset"
	"fancl/model"
	"fancl/store"
)

// task stands for the parent of one worker.
type task struct {
	t        *testing.T
	in       *io.PipeWriter
	out      *io.PipeReader
	greeting Greeting
}

func defaults() Options {
	return Options{Host: "127.0.0.1", Rules: history.Rules{Repeats: history.Replace}}
}

// start runs a worker for each of the options, and sends them the job and the previous model.
func start(t *testing.T, previous []byte, options ...Options) (tasks []*task) {
	job := Job{Secret: "the secret of one test"}
	for _, o := range options {
		stdin, in := io.Pipe()
		out, stdout := io.Pipe()
		go func() {
			_ = Run(t.Context(), stdin, stdout, o) // the outcome has the error
			stdout.Close()
		}()
		t.Cleanup(func() { in.Close() })
		k := &task{t: t, in: in, out: out}
		must(t, readJSON(out, &k.greeting))
		job.Addresses = append(job.Addresses, k.greeting.Address)
		tasks = append(tasks, k)
	}
	for job.Worker = range tasks {
		must(t, errors.Join(writeJSON(tasks[job.Worker].in, job), writeFrame(tasks[job.Worker].in, previous)))
	}
	return tasks
}

func (k *task) send(rows []row) {
	frames := framesOf(k.t, rows, 1<<16)
	go func() { _, _ = k.in.Write(frames) }() // a worker that has failed reads no more
}

func (k *task) finish() (outcome Outcome, encoded []byte) {
	must(k.t, readJSON(k.out, &outcome))
	encoded, err := readFrame(k.out, nil)
	must(k.t, err)
	return outcome, encoded
}

// train deals the rows to so many workers by user, and returns worker 0's result.
func train(t *testing.T, rows []row, workers int) (Outcome, []byte) {
	parts := make([][]row, workers)
	for _, r := range rows {
		w := crc32.ChecksumIEEE([]byte(r.User)) % uint32(workers)
		parts[w] = append(parts[w], r)
	}
	tasks := start(t, nil, slices.Repeat([]Options{defaults()}, workers)...)
	for w, k := range tasks {
		k.send(parts[w])
	}
	for _, k := range tasks[1:] {
		if _, encoded := k.finish(); len(encoded) > 0 {
			t.Error("a worker other than 0 has sent a model")
		}
	}
	return tasks[0].finish()
}

// twoTastes has users who like the items of their own parity.
func twoTastes() (rows []row) {
	for n := range 40 * 30 {
		user, item := n/30, n%30
		if (user/2+item/2)%3 > 0 {
			rows = append(rows, row{
				User:    fmt.Sprint("u", user),
				Item:    fmt.Sprint("i", item),
				Rating:  float32(5 - 4*((user+item)%2)),
				Seconds: int64(1_700_000_000 + n*37%1200),
				Type:    "rating",
			})
		}
	}
	return rows
}

func wantFailure(t *testing.T, outcome Outcome, words string) {
	t.Helper()
	if outcome.Record != nil || outcome.Lost || !strings.Contains(outcome.Error, words) {
		t.Errorf("the outcome is %+v; want a failure of its own, with %q", outcome, words)
	}
}

func TestOneWorkerWritesTheModelOfOneMachine(t *testing.T) {
	rows := twoTastes()
	m, _, err := model.Train(t.Context(), stored(t, rows, ingest.Options{}, store.ReplaceRepeats, 0), model.Options{})
	must(t, err)
	want, err := m.MarshalBinary()
	must(t, err)
	if outcome, got := train(t, rows, 1); !bytes.Equal(got, want) {
		t.Errorf("the models differ; the outcome is %+v", outcome)
	}
}

func TestTheRecordCountsForAllWorkers(t *testing.T) {
	rows := append(twoTastes(), row{User: "u1", Rating: 3}, row{User: "u4", Rating: 3}, row{User: "u5", Item: "i1"})
	outcome, _ := train(t, rows, 3)
	r := outcome.Record
	if r == nil || r.Outcome != outcomeFitted || r.Ratings != 800 || r.Rejected != 3 || len(r.Reasons) != 2 {
		t.Fatalf("the outcome is %+v, with the record %+v", outcome, r)
	}
	users := 0
	for _, share := range r.Workers {
		users += share.Users
	}
	if users != 40 || len(r.Workers) != 3 {
		t.Errorf("the workers' shares are %+v", r.Workers)
	}
}

func TestInputWithNoGoodRowSaysWhy(t *testing.T) {
	outcome, _ := train(t, []row{{User: "u1", Item: "i1"}}, 2)
	wantFailure(t, outcome, "the rating is missing")
}

func TestAWorkerEndsWithItsParent(t *testing.T) {
	tasks := start(t, nil, defaults(), defaults())
	frames := framesOf(t, twoTastes(), 1000)
	_, err := tasks[0].in.Write(frames)
	must(t, err)
	tasks[0].in.Close() // while it waits for worker 1, which has had no input
	outcome, _ := tasks[0].finish()
	wantFailure(t, outcome, errParentGone.Error())
}

func TestWorkersWithOtherSettingsRefuseEachOther(t *testing.T) {
	robust := defaults()
	robust.Model.Robust = true
	for _, k := range start(t, nil, defaults(), robust) {
		outcome, _ := k.finish()
		wantFailure(t, outcome, "has other settings")
	}
}

func TestSetupsThatWouldGiveOtherBitsAreRefused(t *testing.T) {
	own, err := newSetup(defaults(), 0)
	must(t, err)
	for words, change := range map[string]func(*setup){
		"another fancl binary":   func(s *setup) { s.Binary++ },
		"GODEBUG":                func(s *setup) { s.Kernel = "others" },
		"another previous model": func(s *setup) { s.Previous++ },
	} {
		other := own
		change(&other)
		if err := own.compare([]setup{own, other}); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("the error is %v; want %q", err, words)
		}
	}
}

func TestAPreviousModelThatIsOfNoUseIsRefused(t *testing.T) {
	_, previous := train(t, twoTastes(), 1)
	outcome, _ := start(t, previous[:len(previous)-1], defaults())[0].finish()
	wantFailure(t, outcome, "checksum")

	implicit := defaults()
	implicit.Model.Implicit = true
	outcome, _ = start(t, previous, implicit)[0].finish()
	wantFailure(t, outcome, "other kind of feedback")
}

func TestOneTwoAndThreeWorkersAgreeOnML1M(t *testing.T) {
	if testing.Short() {
		t.Skip("fits real data; skipped under -short")
	}
	training, test := dataset.Split(dataset.Load(t, dataset.ML1M))
	rows := make([]row, len(training))
	for i, r := range training {
		rows[i] = row{User: r.User, Item: r.Item, Rating: r.Value}
	}
	var all []model.Scores
	for workers := 1; workers <= 3; workers++ {
		_, encoded := train(t, rows, workers)
		m, err := model.Unmarshal(encoded)
		must(t, err)
		scores, err := model.Evaluate(t.Context(), m, model.Collect(training), test, 0)
		must(t, err)
		t.Logf("%d workers: %+v", workers, scores)
		if scores.RMSE > 0.831 || scores.NDCG < 0.39 {
			t.Errorf("%d workers fall short of RMSE 0.831 and NDCG@10 0.39", workers)
		}
		for i, other := range all {
			if math.Abs(scores.RMSE-other.RMSE) > 0.002 || math.Abs(scores.NDCG-other.NDCG) > 0.002 {
				t.Errorf("%d workers and %d differ by more than 0.002", workers, i+1)
			}
		}
		all = append(all, scores)
	}
}
