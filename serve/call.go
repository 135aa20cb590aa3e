package serve

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"strconv"
	"time"
)

const (
	// paceBytes must move within the stall timeout. A deadline on the whole body
	// would cut off a large honest transfer; one on each read would let a client
	// hold its place for ever by sending a byte now and then.
	paceBytes = 64 << 10
	// shortAnswerBytes is a size up to which net/http sets Content-Length itself, at no cost.
	shortAnswerBytes = 1024
)

// Header values shared by all answers, to spare an allocation each.
var (
	jsonType = []string{"application/json"}
	noSniff  = []string{"nosniff"}
	noStore  = []string{"no-store"}
)

// call is one request and its answer. It is the http.ResponseWriter, which
// notes the status, and the io.Reader of the body; both time out a slow client.
type call struct {
	server  *Server
	backend *Backend // nil before Attach, which only the routes that need none see
	request *http.Request
	writer  http.ResponseWriter

	status   int   // 0 until the answer has begun
	reserved int64 // bytes taken from the query memory

	forwarded bool  // another shard passed it on, so it goes no further
	ownerDown error // why the shard of its user could not answer it

	bodyBytes int64         // read so far
	waited    time.Duration // for the current paceBytes of the body
	readErr   error         // io.EOF once the whole body is read
}

// Unwrap lets an http.ResponseController reach the connection.
func (c *call) Unwrap() http.ResponseWriter { return c.writer }

func (c *call) Header() http.Header { return c.writer.Header() }

// WriteHeader begins the answer. Later calls do nothing.
func (c *call) WriteHeader(status int) {
	if c.status != 0 {
		return
	}
	c.status = status
	c.extendWriteDeadline()
	c.writer.WriteHeader(status)
}

// Write gives the client a new deadline for each paceBytes.
func (c *call) Write(p []byte) (int, error) {
	written := 0
	for {
		if c.status == 0 {
			c.WriteHeader(http.StatusOK)
		} else {
			c.extendWriteDeadline()
		}
		n, err := c.writer.Write(p[written:min(len(p), written+paceBytes)])
		written += n
		if err != nil || written == len(p) {
			return written, err
		}
	}
}

func (c *call) extendWriteDeadline() {
	deadline := time.Now().Add(c.server.limits.stallTimeout)
	// It fails only on a closed connection, which the next write reports.
	_ = http.NewResponseController(c.writer).SetWriteDeadline(deadline)
}

// Read counts only the time spent waiting for the client, not for the store.
func (c *call) Read(p []byte) (int, error) {
	// After the body's end net/http reads on to notice a hang-up, and a new
	// deadline would make that read fail and cancel the request.
	if c.readErr != nil {
		return 0, c.readErr
	}
	if c.request.Body == http.NoBody {
		return 0, io.EOF
	}
	start := time.Now()
	deadline := start.Add(c.server.limits.stallTimeout - c.waited)
	_ = http.NewResponseController(c.writer).SetReadDeadline(deadline)
	n, err := c.request.Body.Read(p)
	c.waited += time.Since(start)

	paces := c.bodyBytes / paceBytes
	c.bodyBytes += int64(n)
	if c.bodyBytes/paceBytes > paces {
		c.waited = 0
	}
	c.readErr = c.describeReadError(err)
	return n, c.readErr
}

// describeReadError gives a status to a failure to read the body. It returns nil and io.EOF as they are.
func (c *call) describeReadError(err error) error {
	switch {
	case err == nil || errors.Is(err, io.EOF):
		return err
	case errors.Is(err, os.ErrDeadlineExceeded):
		return statusErrorf(http.StatusRequestTimeout,
			"the body arrives too slowly: send at least 64 KiB of it every %v", c.server.limits.stallTimeout)
	}
	return badRequest("the body broke off after %d bytes (%v): send it again", c.bodyBytes, err)
}

// reserve takes bytes from the memory that queries share, until the call ends.
func (c *call) reserve(bytes int) error {
	if err := c.server.limits.queryMemory.take(int64(bytes)); err != nil {
		return err
	}
	c.reserved += int64(bytes)
	return nil
}

// countAnswer counts a list or a prediction by its source, for the share of fallbacks.
func (c *call) countAnswer(source string) {
	if c.server.options.ObserveAnswers != nil {
		c.server.options.ObserveAnswers(source, 1)
	}
}

// reply answers with value as JSON.
func (c *call) reply(status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return c.send(status, append(body, '\n'))
}

// send answers with JSON that is already encoded.
func (c *call) send(status int, body []byte) error {
	header := c.Header()
	header["Content-Type"] = jsonType
	if len(body) > shortAnswerBytes {
		header.Set("Content-Length", strconv.Itoa(len(body)))
	}
	if status != http.StatusOK { // Write sends that one, and so sets its deadline only once
		c.WriteHeader(status)
	}
	_, err := c.Write(body)
	return err
}
