package api

import (
	"errors"
	"fmt"
)

// The kinds of error that a client is told apart. Test for one with errors.Is.
// Package serve gives each its HTTP status, and treats any other error as its own fault.
var (
	// ErrInvalid means that the request can never succeed as it is.
	ErrInvalid = errors.New("invalid")
	// ErrNotFound means that the request names something that does not exist.
	ErrNotFound = errors.New("not found")
	// ErrConflict means that the daemon's state must change before the request can succeed.
	ErrConflict = errors.New("conflict")
	// ErrUnavailable means that the same request may succeed later.
	ErrUnavailable = errors.New("unavailable")
)

// Invalidf returns an error of the kind ErrInvalid.
func Invalidf(format string, args ...any) error { return errorOfKind(ErrInvalid, format, args...) }

// NotFoundf returns an error of the kind ErrNotFound.
func NotFoundf(format string, args ...any) error { return errorOfKind(ErrNotFound, format, args...) }

// Conflictf returns an error of the kind ErrConflict.
func Conflictf(format string, args ...any) error { return errorOfKind(ErrConflict, format, args...) }

// Unavailablef returns an error of the kind ErrUnavailable.
func Unavailablef(format string, args ...any) error {
	return errorOfKind(ErrUnavailable, format, args...)
}

func errorOfKind(kind error, format string, args ...any) error {
	return &kindError{kind: kind, cause: fmt.Errorf(format, args...)}
}

// kindError is an error with a kind, which its text does not show.
type kindError struct {
	kind  error
	cause error // says what is wrong and what to do
}

func (e *kindError) Error() string   { return e.cause.Error() }
func (e *kindError) Unwrap() []error { return []error{e.kind, e.cause} }
