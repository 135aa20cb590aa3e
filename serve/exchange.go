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

// exchange is the HTTP side of a call. It is the http.ResponseWriter, which notes the status, and the
// io.Reader of the body; both time out a slow client. It touches the connection and the limits, and no backend.
type exchange struct {
	request *http.Request
	writer  http.ResponseWriter
	limits  *limits

	status   int   // 0 until the answer has begun
	reserved int64 // bytes taken from the query memory

	bodyBytes int64         // read so far
	waited    time.Duration // for the current paceBytes of the body
	readErr   error         // io.EOF once the whole body is read
	cutShort  bool          // it was refused while the body was still coming
}

// Unwrap lets an http.ResponseController reach the connection.
func (x *exchange) Unwrap() http.ResponseWriter { return x.writer }

func (x *exchange) Header() http.Header { return x.writer.Header() }

// WriteHeader begins the answer. Later calls do nothing.
func (x *exchange) WriteHeader(status int) {
	if x.status != 0 {
		return
	}
	x.status = status
	x.extendWriteDeadline()
	x.writer.WriteHeader(status)
}

// Write gives the client a new deadline for each paceBytes.
func (x *exchange) Write(p []byte) (int, error) {
	written := 0
	for {
		if x.status == 0 {
			x.WriteHeader(http.StatusOK)
		} else {
			x.extendWriteDeadline()
		}
		n, err := x.writer.Write(p[written:min(len(p), written+paceBytes)])
		written += n
		if err != nil || written == len(p) {
			return written, err
		}
	}
}

func (x *exchange) extendWriteDeadline() {
	deadline := time.Now().Add(x.limits.stallTimeout)
	// It fails only on a closed connection, which the next write reports.
	_ = http.NewResponseController(x.writer).SetWriteDeadline(deadline)
}

// Read counts only the time spent waiting for the client, not for the store.
func (x *exchange) Read(p []byte) (int, error) {
	// After the body's end net/http reads on to notice a hang-up, and a new
	// deadline would make that read fail and cancel the request.
	if x.readErr != nil {
		return 0, x.readErr
	}
	if x.request.Body == http.NoBody {
		return 0, io.EOF
	}
	start := time.Now()
	deadline := start.Add(x.limits.stallTimeout - x.waited)
	_ = http.NewResponseController(x.writer).SetReadDeadline(deadline)
	n, err := x.request.Body.Read(p)
	x.waited += time.Since(start)

	paces := x.bodyBytes / paceBytes
	x.bodyBytes += int64(n)
	if x.bodyBytes/paceBytes > paces {
		x.waited = 0
	}
	x.readErr = x.describeReadError(err)
	return n, x.readErr
}

// describeReadError gives a status to a failure to read the body. It returns nil and io.EOF as they are.
func (x *exchange) describeReadError(err error) error {
	switch {
	case err == nil || errors.Is(err, io.EOF):
		return err
	case errors.Is(err, os.ErrDeadlineExceeded):
		return statusErrorf(http.StatusRequestTimeout,
			"the body arrives too slowly: send at least 64 KiB of it every %v", x.limits.stallTimeout)
	}
	return badRequest("the body broke off after %d bytes (%v): send it again", x.bodyBytes, err)
}

// reserve takes bytes from the memory that queries share, until the call ends.
func (x *exchange) reserve(bytes int) error {
	if err := x.limits.queryMemory.take(int64(bytes)); err != nil {
		return err
	}
	x.reserved += int64(bytes)
	return nil
}

// reply answers with value as JSON.
func (x *exchange) reply(status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return x.send(status, append(body, '\n'))
}

// send answers with JSON that is already encoded.
func (x *exchange) send(status int, body []byte) error {
	header := x.Header()
	header["Content-Type"] = jsonType
	if len(body) > shortAnswerBytes || x.cutShort {
		header.Set("Content-Length", strconv.Itoa(len(body)))
	}
	if status != http.StatusOK { // Write sends that one, and so sets its deadline only once
		x.WriteHeader(status)
	}
	_, err := x.Write(body)
	return err
}
