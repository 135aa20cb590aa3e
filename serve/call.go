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

// paceBytes must move within the stall timeout. A deadline on the whole body
// would cut off a large honest transfer; one on each read would let a client
// hold its place for ever by sending a byte now and then.
const paceBytes = 64 << 10

// Header values shared by all answers, to spare an allocation each.
var (
	jsonType = []string{"application/json"}
	noSniff  = []string{"nosniff"}
	noStore  = []string{"no-store"}
)

// call is one request and its answer. It is the http.ResponseWriter, which
// notes the status, and the io.Reader of the body; both time out a slow client.
type call struct {
	http.ResponseWriter
	*Backend // nil before Attach, which only the routes that need none see
	request  *http.Request
	server   *Server
	status   int   // 0 until the answer has begun
	memory   int64 // taken from the query memory

	read    int64         // bytes of the body
	waited  time.Duration // for the current paceBytes of it
	readErr error
}

// Unwrap lets an http.ResponseController reach the connection.
func (c *call) Unwrap() http.ResponseWriter { return c.ResponseWriter }

func (c *call) WriteHeader(status int) {
	if c.status != 0 {
		return
	}
	c.status = status
	c.extendWriteDeadline()
	c.ResponseWriter.WriteHeader(status)
}

func (c *call) Write(p []byte) (written int, err error) {
	begun := c.status != 0
	c.WriteHeader(http.StatusOK)
	for ; written < len(p) && err == nil; begun = true {
		if begun {
			c.extendWriteDeadline()
		}
		var n int
		n, err = c.ResponseWriter.Write(p[written:min(len(p), written+paceBytes)])
		written += n
	}
	return written, err
}

func (c *call) extendWriteDeadline() {
	// It fails only on a closed connection, which the next write reports.
	_ = http.NewResponseController(c.ResponseWriter).SetWriteDeadline(time.Now().Add(c.server.limits.stallTimeout))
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
	timeout, start := c.server.limits.stallTimeout, time.Now()
	_ = http.NewResponseController(c.ResponseWriter).SetReadDeadline(start.Add(timeout - c.waited))
	n, err := c.request.Body.Read(p)
	c.waited += time.Since(start)
	if (c.read+int64(n))/paceBytes > c.read/paceBytes {
		c.waited = 0
	}
	c.read += int64(n)
	switch {
	case err == nil || errors.Is(err, io.EOF):
		c.readErr = err
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.readErr = statusErrorf(http.StatusRequestTimeout, "the body arrives too slowly: send at least 64 KiB of it every %v", timeout)
	default:
		c.readErr = badRequest("the body broke off after %d bytes (%v): send it again", c.read, err)
	}
	return n, c.readErr
}

// reserve takes bytes from the memory that queries share, until the call ends.
func (c *call) reserve(bytes int) error {
	if err := c.server.limits.queryMemory.take(int64(bytes)); err != nil {
		return err
	}
	c.memory += int64(bytes)
	return nil
}

// answered counts answers by their source, for the share of fallbacks.
func (c *call) answered(source string, n int) {
	if observe := c.server.options.ObserveAnswers; observe != nil {
		observe(source, n)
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
	if len(body) > 1024 { // net/http finds the length of a short answer for free
		header.Set("Content-Length", strconv.Itoa(len(body)))
	}
	if status != http.StatusOK {
		c.WriteHeader(status)
	}
	_, err := c.Write(body)
	return err
}
