package serve

import (
	"errors"
	"io"
	"net/http"
	"slices"
	"time"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/store"
)

// smallUpload is the largest body that takes none of the room for uploads.
const smallUpload = 64 << 10

func (c *call) store(batch store.Batch) error {
	if c.Produce != nil && len(batch.Events) > 0 {
		if err := c.Produce(c.request.Context(), batch.Events); err != nil {
			return err
		}
		batch.Events = nil
	}
	if len(batch.Events)+len(batch.Rejects) == 0 {
		return nil
	}
	return c.Store.Write(batch)
}

func postRatings(c *call) error { return c.upload(false) }
func postItems(c *call) error   { return c.upload(true) }

func (c *call) upload(items bool) error {
	p, options, limit := c.params(), c.Events, c.server.limits.uploadBytes
	options.Items, options.Columns, options.TimeFormat, options.Encoding = items, p.text("columns"), p.text("time_format"), p.text("encoding")
	if err := p.check(); err != nil {
		return err
	}
	if c.request.ContentLength > limit {
		return c.uploadError(ingest.ErrTooLarge)
	}
	body := &uploadBody{call: c}
	defer body.release()
	reader, err := ingest.NewReader(body, options, limit)
	if err != nil {
		return c.uploadError(err)
	}
	answer := api.Upload{Errors: []api.RowError{}}
	var rows ingest.Rows
	for err == nil {
		now := time.Now()
		if err = reader.Read(&rows, now.UnixNano()); err != nil && !errors.Is(err, io.EOF) {
			err = c.uploadError(err)
			break // rows that share a batch with a doubt are not stored
		}
		batch := store.Batch{Events: rows.Events}
		for _, row := range rows.Rejected {
			batch.Rejects = append(batch.Rejects, store.Reject{Time: now.UTC(), Line: row.Line, Reason: row.Reason})
		}
		if failure := c.store(batch); failure != nil {
			err = failure
			break
		}
		answer.Accepted += len(rows.Events)
		for _, row := range rows.Rejected {
			answer.Reject(row.Line, row.Error())
		}
	}
	answer.Format = reader.Format()
	if errors.Is(err, io.EOF) && answer.Accepted > 0 {
		return c.reply(http.StatusOK, answer)
	}
	if errors.Is(err, io.EOF) {
		err = badRequest("no row was accepted; line %d: %s", answer.Errors[0].Line, answer.Errors[0].Reason)
	}
	refusal := c.refusal(err)
	answer.Error = refusal.Message
	return c.refuse(refusal.Status, answer)
}

// uploadError gives a status to a failure to read the body.
func (c *call) uploadError(err error) error {
	if _, hasStatus := errors.AsType[*api.Error](err); hasStatus {
		return err
	}
	if errors.Is(err, ingest.ErrTooLarge) {
		return tooLarge("the body is larger than %d MiB, as sent or after gunzip: split it, or use fancl import", c.server.limits.uploadBytes>>20)
	}
	return badRequest("%v", err)
}

// uploadBody takes room for an upload once the body turns out large or packed.
type uploadBody struct {
	*call
	taken bool
}

func (b *uploadBody) Read(p []byte) (int, error) {
	n, err := b.call.Read(p)
	const gzipMark = 0x1f
	if !b.taken && (b.read > smallUpload || b.read == int64(n) && n > 0 && p[0] == gzipMark) {
		if err := b.server.limits.uploads.take(1); err != nil {
			return 0, err
		}
		b.taken = true
	}
	return n, err
}

func (b *uploadBody) release() {
	if b.taken {
		b.server.limits.uploads.release(1)
	}
}

func deleteRating(c *call) error {
	p := c.params()
	user, item := p.id("user"), p.id("item")
	if err := p.check(); err != nil {
		return err
	}
	ratings, latest := c.Store.Ratings(user), time.Now().UnixNano()
	if at := slices.Index(ratings.Items, c.Store.Item(item).Number); at >= 0 {
		latest = max(latest, ratings.Times[at]+1)
	}
	return c.delete(store.Event{Op: store.OpDelete, User: []byte(user), Item: []byte(item), Time: latest})
}

func deleteUser(c *call) error {
	p := c.params()
	user := p.id("user")
	if err := p.check(); err != nil {
		return err
	}
	// A producer's clock may run ahead of ours, and its ratings must go too.
	latest := slices.Max(append(c.Store.Ratings(user).Times, time.Now().UnixNano())) + 1
	return c.delete(store.Event{Op: store.OpDeleteUser, User: []byte(user), Time: latest})
}

func (c *call) delete(event store.Event) error {
	if err := c.store(store.Batch{Events: []store.Event{event}}); err != nil {
		return err
	}
	c.WriteHeader(http.StatusNoContent)
	return nil
}
