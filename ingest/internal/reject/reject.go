// Package reject holds the reason why an event is refused. All the other packages of ingest use it.
package reject

import "fmt"

// Fault is why one event was refused.
type Fault struct {
	Reason string // quotes no id or rating, so it may be kept after its user is deleted
	Value  string // the text at fault, if that helps

	fatal     bool
	missingID bool
}

func (f *Fault) Error() string {
	if f.Value == "" {
		return f.Reason
	}
	return fmt.Sprintf("%.64q: %s", f.Value, f.Reason)
}

// Faultf returns a fault with a formatted reason.
func Faultf(format string, args ...any) *Fault { return &Fault{Reason: fmt.Sprintf(format, args...)} }

// Value returns a fault that shows the text at fault.
func Value(value []byte, reason string) *Fault { return &Fault{Reason: reason, Value: string(value)} }

// Fatal returns a fault that rejects a message, but stops a file, because the rest of it could only be guessed at.
func Fatal(reason string) *Fault { return &Fault{Reason: reason, fatal: true} }

// IsFatal reports whether Fatal made the fault, which may be nil.
func IsFatal(f *Fault) bool { return f != nil && f.fatal }

// MissingID returns the fault of an event that lacks its user or its item. The message's key may still name them.
func MissingID(format string, args ...any) *Fault {
	return &Fault{Reason: fmt.Sprintf(format, args...), missingID: true}
}

// IsMissingID reports whether MissingID made the fault, which may be nil.
func IsMissingID(f *Fault) bool { return f != nil && f.missingID }
