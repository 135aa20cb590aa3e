package serve

import (
	"errors"
	"time"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/store"
)

// uploadWriter stores an upload's batches in order, each while the next is being read.
type uploadWriter struct {
	call   *call
	answer *api.Upload // counts the batches that are stored

	pending chan error      // the outcome of the batch that is being stored; nil if there is none
	visible <-chan struct{} // closed once queries see all that was stored; nil if nothing was
}

// start stores rows in the background. They must be left alone until wait has returned.
func (w *uploadWriter) start(rows *ingest.Rows, now time.Time) {
	outcome := make(chan error, 1)
	w.pending = outcome
	go func() { outcome <- w.store(rows, now) }()
}

// wait returns the outcome of the batch that is being stored, if there is one.
func (w *uploadWriter) wait() error {
	if w.pending == nil {
		return nil
	}
	err := <-w.pending
	w.pending = nil
	return err
}

// finish returns once queries see all that was stored.
func (w *uploadWriter) finish() {
	_ = w.wait() // only a panic leaves a batch unwaited for
	if w.visible != nil {
		w.call.backend.Store.Flush()
		<-w.visible
	}
}

// store returns once the rows are on disk, and counts them.
func (w *uploadWriter) store(rows *ingest.Rows, now time.Time) error {
	outdated := w.call.backend.Store.Events().Outdated(rows.Events, time.Now().UnixNano())
	visible, err := w.call.appendBatch(batchOf(rows, now))
	if err != nil {
		partial, ok := errors.AsType[*api.PartialWrite](err)
		if ok {
			w.answer.Accepted += partial.Accepted
		}
		return err
	}
	if visible != nil {
		w.visible = visible
	}
	w.answer.Accepted += len(rows.Events)
	w.answer.Outdated += outdated
	for _, row := range rows.Rejected {
		w.answer.Reject(row.Line, row.Error())
	}
	return nil
}

func batchOf(rows *ingest.Rows, now time.Time) store.Batch {
	batch := store.Batch{Events: rows.Events}
	for _, row := range rows.Rejected {
		batch.Rejects = append(batch.Rejects, store.Reject{Time: now.UTC(), Line: row.Line, Reason: row.Reason})
	}
	return batch
}
