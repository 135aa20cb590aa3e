package serve

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/input/survey"
	"fancl/store"
)

const (
	// smallUpload is the largest body that takes nothing from the quota of uploads.
	smallUpload = 64 << 10
	// gzipMagic is the first byte of a gzip stream, which may unpack to any size.
	gzipMagic = 0x1f
)

func postRatings(c *call) error { return c.upload(c.backend.Events) }

func postItems(c *call) error {
	options := c.backend.Events
	options.Items = true
	return c.upload(options)
}

// upload stores the rows of the body. Its answer counts those that were stored, even if it fails part-way.
func (c *call) upload(options ingest.Options) error {
	p := c.params()
	options.Columns = p.text("columns")
	options.TimeFormat = cmp.Or(p.text("time_format"), options.TimeFormat)
	options.TimeZone = cmp.Or(p.text("time_zone"), options.TimeZone)
	options.KeepIDs = p.flag("keep_ids")
	if options.Items {
		options.Merge = p.flag("merge")
	}
	options.Verbatim = c.request.Header.Get("Content-Type") == api.VerbatimEvents
	if !options.Verbatim {
		options.Survey = survey.New(options.Implicit)
	}
	options.Encoding = p.text("encoding")
	if err := p.check(); err != nil {
		return err
	}
	limit := c.limits.uploadBytes
	if c.request.ContentLength > limit {
		return c.uploadError(ingest.ErrTooLarge)
	}
	body := &uploadBody{call: c}
	defer body.release()
	reader, err := ingest.NewReader(body, options, limit)
	if err != nil {
		return c.uploadError(body.explain(err))
	}

	answer := api.Upload{Errors: []api.RowError{}}
	err = c.storeAll(reader, body, &answer)
	answer.Format = reader.Format()
	addReading(&answer, options.Survey)
	answer.WarnOfOutdated()
	if err == nil && answer.TookNothing() {
		err = c.uploadError(body.explain(noRowAccepted(answer)))
	}
	if err != nil {
		refusal := c.refusal(err)
		answer.Error = refusal.Message
		return c.refuse(refusal.Status, answer)
	}
	return c.reply(http.StatusOK, answer)
}

// addReading adds how the upload was read. For a single event it leaves out the sample, which the sender knows.
func addReading(answer *api.Upload, seen *survey.Survey) {
	if seen == nil {
		return
	}
	if answer.Accepted+answer.Rejected > 1 {
		answer.Reading = seen.Reading()
		answer.First = answer.First[:min(1, len(answer.First))]
		return
	}
	seen.TimesAreKept()
	reading := seen.Reading()
	answer.Reading = api.Reading{Skipped: reading.Skipped, Ignored: reading.Ignored, Warnings: reading.Warnings}
}

func noRowAccepted(answer api.Upload) error {
	if len(answer.Errors) == 0 {
		return ingest.ErrNoRows
	}
	return fmt.Errorf("no row was accepted; line %d: %s", answer.Errors[0].Line, answer.Errors[0].Reason)
}

// storeAll stores the reader's rows a batch at a time, and counts each stored batch in answer.
func (c *call) storeAll(reader *ingest.Reader, body *uploadBody, answer *api.Upload) error {
	writer := uploadWriter{call: c, answer: answer}
	defer writer.finish()
	rows, spare := &ingest.Rows{}, &ingest.Rows{}
	for {
		now := time.Now()
		readErr := reader.Read(rows, now.UnixNano())
		if err := writer.wait(); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return writer.store(rows, now)
		}
		if readErr != nil {
			return c.uploadError(body.explain(readErr)) // this batch may be misread too, and is not stored
		}
		writer.start(rows, now)
		rows, spare = spare, rows
	}
}

// write stores a batch, and returns once queries see it.
func (c *call) write(batch store.Batch) error {
	visible, err := c.appendBatch(batch)
	if visible != nil && err == nil {
		c.backend.Store.Flush()
		<-visible
	}
	return err
}

// appendBatch is [store.Store.Append], but with Kafka the events go by way of the topic, so
// that replicas get them too. The channel is nil if that leaves nothing to wait for.
func (c *call) appendBatch(batch store.Batch) (visible <-chan struct{}, err error) {
	if c.backend.Produce != nil && len(batch.Events) > 0 {
		if err := c.backend.Produce(c.request.Context(), batch.Events); err != nil {
			return nil, err
		}
		c.shards.awaitEvents(batch.Events, c.backend.CatchUp)
		batch.Events = nil
	}
	if len(batch.Events) == 0 && len(batch.Rejects) == 0 {
		return nil, nil
	}
	return c.backend.Store.Append(batch)
}

// uploadError gives a status to a failure to read the body.
func (c *call) uploadError(err error) error {
	if hasStatus(err) {
		return err
	}
	if errors.Is(err, ingest.ErrTooLarge) {
		return tooLarge("the body is larger than %d MiB, as sent or after gunzip: split it, or use fancl import",
			c.limits.uploadBytes>>20)
	}
	return badRequest("%v", err)
}

// uploadBody takes from the quota of uploads once the body turns out large or compressed.
type uploadBody struct {
	call     *call
	taken    bool
	isJSON   bool
	hasLines bool
}

// explain replaces the refusal of a file whose line ends were dropped, as curl -d drops them.
func (b *uploadBody) explain(err error) error {
	isForm := b.call.request.Header.Get("Content-Type") == "application/x-www-form-urlencoded"
	if hasStatus(err) || !isForm || b.hasLines || b.isJSON || b.call.bodyBytes == 0 || errors.Is(err, ingest.ErrTooLarge) {
		return err
	}
	return fmt.Errorf("the body is one line: if curl -d sent it from a file, that dropped the line ends, "+
		"so use curl --data-binary @FILE; if not, %w", err)
}

func (b *uploadBody) Read(p []byte) (int, error) {
	atStart := b.call.bodyBytes == 0
	n, err := b.call.Read(p)
	b.isJSON = b.isJSON || atStart && n > 0 && (p[0] == '{' || p[0] == '[')
	b.hasLines = b.hasLines || bytes.IndexByte(p[:n], '\n') >= 0
	compressed := atStart && n > 0 && p[0] == gzipMagic
	large := b.call.bodyBytes > smallUpload
	if !b.taken && (compressed || large) {
		if err := b.call.limits.uploads.take(1); err != nil {
			return 0, err
		}
		b.taken = true
	}
	return n, err
}

func (b *uploadBody) release() {
	if b.taken {
		b.call.limits.uploads.release(1)
	}
}
