package serve

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"fancl/internal/api"
	"fancl/store"
)

// statusError is an error with its HTTP status. It is also the body of the answer.
type statusError struct {
	Status  int    `json:"-"`
	Message string `json:"error"` // what is wrong and what to do
}

func (e *statusError) Error() string { return e.Message }

func hasStatus(err error) bool {
	_, ok := errors.AsType[*statusError](err)
	return ok
}

func statusErrorf(status int, format string, args ...any) error {
	return &statusError{Status: status, Message: fmt.Sprintf(format, args...)}
}

func badRequest(format string, args ...any) error {
	return statusErrorf(http.StatusBadRequest, format, args...)
}

func unauthorized(format string, args ...any) error {
	return statusErrorf(http.StatusUnauthorized, format, args...)
}

func forbidden(format string, args ...any) error {
	return statusErrorf(http.StatusForbidden, format, args...)
}

func tooLarge(format string, args ...any) error {
	return statusErrorf(http.StatusRequestEntityTooLarge, format, args...)
}

// kindStatuses gives a status to each kind of error that the rest of the daemon returns.
var kindStatuses = []struct {
	kind   error
	status int
}{
	{kind: api.ErrInvalid, status: http.StatusBadRequest},
	{kind: api.ErrNotFound, status: http.StatusNotFound},
	{kind: api.ErrConflict, status: http.StatusConflict},
	{kind: api.ErrUnavailable, status: http.StatusServiceUnavailable},
	{kind: store.ErrCannotWrite, status: http.StatusServiceUnavailable},
}

// refusal gives an error its status. An error of no known kind is the daemon's fault, and is logged.
func (c *call) refusal(err error) *statusError {
	refusal, ok := errors.AsType[*statusError](err)
	if ok {
		return refusal
	}
	for _, known := range kindStatuses {
		if errors.Is(err, known.kind) {
			return &statusError{Status: known.status, Message: err.Error()}
		}
	}
	if c.request.Context().Err() != nil || errors.Is(err, context.Canceled) {
		return &statusError{
			Status:  http.StatusServiceUnavailable,
			Message: "the request was cancelled, or the daemon is stopping: send it again",
		}
	}
	c.server.options.Log.Error().Err(err).Str("route", c.request.Pattern).Msg("request failed")
	return &statusError{Status: http.StatusInternalServerError, Message: err.Error()}
}

// fail answers with the error. If the answer has begun it cuts the connection
// instead, so that the client cannot take a part for the whole.
func (c *call) fail(err error) {
	refusal := c.refusal(err)
	if c.status != 0 {
		panic(http.ErrAbortHandler)
	}
	c.Header().Del("Content-Disposition")
	_ = c.refuse(refusal.Status, refusal) // a client that has gone cannot be told
}

// refuse is reply with the headers that an error status calls for.
func (x *exchange) refuse(status int, value any) error {
	switch status {
	case http.StatusUnauthorized:
		x.Header().Set("WWW-Authenticate", `Bearer realm="fancl"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		x.Header().Set("Retry-After", "1")
	}
	if x.request.ContentLength != 0 && !errors.Is(x.readErr, io.EOF) {
		// Else net/http would wait for the rest of the body before it answers.
		x.Header().Set("Connection", "close")
		x.cutShort = x.readErr == nil
	}
	return x.reply(status, value)
}

// linger gives a client that is still sending its body a moment to read the refusal. Closing a socket
// with unread bytes resets the connection, and the client would then report that in place of the reason.
func (x *exchange) linger() {
	const timeout = time.Second
	controller := http.NewResponseController(x.writer)
	if controller.Flush() == nil && controller.SetReadDeadline(time.Now().Add(timeout)) == nil {
		_, _ = io.Copy(io.Discard, x.request.Body) // it ends when the client hangs up
	}
}
