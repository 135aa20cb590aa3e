package api

import "fmt"

// Error is a refusal that carries its HTTP status. The server answers any
// other error with 500.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"` // what is wrong and what to do
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an *Error.
func Errorf(status int, format string, args ...any) error {
	return &Error{Status: status, Message: fmt.Sprintf(format, args...)}
}
