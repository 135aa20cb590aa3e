package worker

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net"
	"runtime/debug"
	"time"

	"fancl/internal/cluster/collective"
	"fancl/internal/cluster/collective/mesh"
	"fancl/model"
)

// run is the state of one worker.
type run struct {
	options  Options
	in       io.Reader
	listener net.Listener
	stop     context.CancelCauseFunc // the first cause counts

	previousChecksum uint32
	link             *mesh.Mesh
	group            *collective.Group

	record  Record
	encoded []byte // the model, on worker 0
}

func (r *run) readPrevious() error {
	encoded, err := readFrame(r.in, nil)
	if err != nil || len(encoded) == 0 {
		return err
	}
	previous, err := model.Unmarshal(encoded)
	if err != nil {
		return fmt.Errorf("cannot start from previous: %w; copy the file again, or leave it out", err)
	}
	if previous.Info().Implicit != r.options.Model.Implicit {
		return errors.New("previous was fitted to the other kind of feedback: change feedback, or leave it out")
	}
	r.options.Model.Previous = previous
	r.previousChecksum = crc32.ChecksumIEEE(encoded)
	return nil
}

// join connects to the other workers, and checks that all would do the same arithmetic.
func (r *run) join(ctx context.Context, job Job) error {
	own, err := newSetup(r.options, r.previousChecksum)
	if err != nil {
		return err
	}
	r.link, err = mesh.Join(ctx, r.listener, mesh.Job{
		Worker:    job.Worker,
		Addresses: job.Addresses,
		Secret:    job.Secret,
		Timeout:   peerTimeout,
	})
	if err != nil {
		return err
	}
	r.group = collective.New(r.link, func() { r.stop(r.group.Err()) })
	if err := own.compare(collective.AllGather(r.group, own)); err != nil {
		r.link.Close() // so that the others get this worker's setup too
		return err
	}
	return nil
}

// fit trains with the others, and sets the record and the encoded model.
func (r *run) fit(ctx context.Context, p *partition) error {
	readSeconds := time.Since(r.record.Started).Seconds()
	arrival := collective.AllGather(r.group, time.Now().UnixNano())[0]
	items := shareItems(r.group, p.items.IDs)
	resolved := p.resolve(items, arrival)
	own := Share{Users: resolved.Users(), Ratings: resolved.ratings(), ReadSeconds: readSeconds}
	if err := r.record.addInput(r.group, own.Ratings, p.rejected); err != nil {
		return err
	}
	debug.FreeOSMemory() // the fit's large arrays would not fit in the gaps that reading has left

	options := r.options.Model
	options.Group = r.group
	options.Progress = r.logRound
	m, report, err := model.Train(ctx, model.Ratings{Items: items, Reader: resolved}, options)
	if err != nil {
		return err
	}
	r.record.addReport(report)
	if r.group.Worker() == 0 && report.Refusal == "" {
		debug.FreeOSMemory() // or the encoded model would come on top of the fit's garbage
		r.encoded, err = m.MarshalBinary()
	}
	own.SentBytes = r.group.Sent()
	own.PeakBytes = peakResidentBytes()
	r.record.Workers = collective.AllGather(r.group, own)
	r.record.Seconds = time.Since(r.record.Started).Seconds()
	return err
}

func (r *run) logRound(p model.Progress) {
	r.options.Log.Info().
		Str("stage", p.Stage).
		Int("round", p.Round).
		Int("rank", p.Rank).
		Int64("sent_bytes", r.group.Sent()).
		Msg("training")
}
