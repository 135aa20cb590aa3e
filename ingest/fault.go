package ingest

import "fmt"

// Fault is why one event was refused.
type Fault struct {
	Reason string // quotes no id or rating, so it may be kept after its user is deleted
	Value  string // the text at fault, if that helps
	fatal  bool   // a file that has this fault cannot be read without guessing

	missingID bool // the message's key may have it
}

func (f *Fault) Error() string {
	if f.Value == "" {
		return f.Reason
	}
	return fmt.Sprintf("%.64q: %s", f.Value, f.Reason)
}

func faultf(format string, args ...any) *Fault {
	return &Fault{Reason: fmt.Sprintf(format, args...)}
}

// faultIn returns a fault that shows the text at fault.
func faultIn(value []byte, reason string) *Fault {
	return &Fault{Reason: reason, Value: string(value)}
}

// fatalFault returns a fault that rejects a message, but stops a file.
func fatalFault(reason string) *Fault {
	return &Fault{Reason: reason, fatal: true}
}

var faultTooLong = faultf("the event is longer than %d MiB: leave out what fancl does not read", MaxEventBytes>>20)
