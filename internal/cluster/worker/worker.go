// Package worker is one process of a fit that several share, as python/fancl/spark.py starts them.
//
// It talks with its parent in frames on standard input and output:
//
//	out  a Greeting, as JSON
//	in   a Job, as JSON
//	in   the previous model, or an empty frame
//	in   the partition: pairs of a Parquet file and its rows' places, and then an empty frame
//	out  an Outcome, as JSON
//	out  the model from worker 0 if it passed the gate, or else an empty frame
//
// The parent then still holds standard input open. If it ends sooner, so does the worker.
package worker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"fancl/ingest"
	"fancl/internal/cluster/collective/mesh"
	"fancl/internal/history"
	"fancl/model"
)

// peerTimeout is how long a worker waits for the others to join, and for a silent one.
const peerTimeout = time.Minute

// Options are a worker's settings.
type Options struct {
	Host   string // at which the others reach this worker
	Events ingest.Options
	Rules  history.Rules
	Model  model.Options
	Log    zerolog.Logger
}

// Greeting tells the parent what the other workers must know.
type Greeting struct {
	Address string `json:"address"`
	Kernel  string `json:"kernel"`
}

// Job tells a worker its place among the others.
type Job struct {
	Worker    int      `json:"worker"`
	Addresses []string `json:"addresses"`
	Secret    string   `json:"secret"`
}

// Outcome is the record of a run, or why there is none.
type Outcome struct {
	Record *Record `json:"record,omitempty"`
	Error  string  `json:"error,omitempty"`
	Lost   bool    `json:"lost,omitempty"` // a signal, another worker or the network ended it, so it may work next time
}

// Run does one worker's part of a job. If it fails, it may leave goroutines behind, so the process should end.
func Run(ctx context.Context, in io.Reader, out io.Writer, o Options) error {
	listener, err := net.Listen("tcp", net.JoinHostPort(o.Host, "0"))
	if err != nil {
		return fmt.Errorf("%w: set SPARK_LOCAL_IP on this executor to an address that the others reach", err)
	}
	defer listener.Close()
	if err := writeJSON(out, Greeting{Address: listener.Addr().String(), Kernel: model.Kernel()}); err != nil {
		return err
	}

	runCtx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	r := &run{options: o, in: in, listener: listener, stop: stop}
	// Nothing can interrupt a read of standard input, so the work has a goroutine that need not be waited for.
	go func() { stop(r.execute(runCtx)) }()
	<-runCtx.Done()

	err = context.Cause(runCtx)
	if !errors.Is(err, errDone) {
		lost := errors.Is(err, mesh.ErrLost) || ctx.Err() != nil
		_ = writeOutcome(out, Outcome{Error: err.Error(), Lost: lost}, nil) // err says more than a failure of this
		return err
	}
	return writeOutcome(out, Outcome{Record: &r.record}, r.encoded)
}

func writeOutcome(out io.Writer, outcome Outcome, encoded []byte) error {
	if err := writeJSON(out, outcome); err != nil {
		return err
	}
	return writeFrame(out, encoded)
}

// errDone is the cause with which a run stops when all went well.
var errDone = errors.New("done")

// execute returns errDone, or what went wrong.
func (r *run) execute(ctx context.Context) error {
	r.record.Started = time.Now().UTC()
	var job Job
	if err := readJSON(r.in, &job); err != nil {
		return err
	}
	if err := r.readPrevious(); err != nil {
		return err
	}

	// The workers join while they read, as some may take much longer over that than others.
	var joining errgroup.Group
	joining.Go(func() error {
		err := r.join(ctx, job)
		if err != nil {
			r.stop(err)
		}
		return err
	})
	p := newPartition(r.options.Events, r.options.Rules)
	if err := p.read(r.in); err != nil {
		return err
	}
	go r.stopWithParent()
	if err := joining.Wait(); err != nil {
		return err
	}

	err := r.fit(ctx, p)
	r.link.Close()
	if err != nil {
		return err
	}
	return errDone
}

func (r *run) stopWithParent() {
	_, _ = io.Copy(io.Discard, r.in) // an error means the same as the end
	r.stop(errParentGone)
}
