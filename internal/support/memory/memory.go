// Package memory finds how much memory the process may use, and how much of it is taken.
// It touches the cgroup's files and Go's runtime.
package memory

import (
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// MB is the unit in which limits are set and reported.
const MB = 1_000_000

// Limit is the number of bytes past which the system ends the process. Zero is no limit.
type Limit int64

// Detect returns the lower of the cgroup's limit and the machine's memory.
func Detect() Limit {
	limit, _ := memlimit.FromSystem() // it is 0 if unknown
	ofCgroup, err := memlimit.FromCgroup()
	if err == nil && (ofCgroup < limit || limit == 0) {
		limit = ofCgroup
	}
	return Limit(limit)
}

// usable leaves some of the limit for what Go does not count, such as the
// pages of the store that are being written, and for a run to notice that it must stop.
func (l Limit) usable() int64 {
	if l == 0 {
		return math.MaxInt64
	}
	return int64(l - min(max(32*MB, l/16), l/2))
}

// SetSoftLimit has Go collect garbage sooner as the process nears the limit, unless the operator has set GOMEMLIMIT.
func (l Limit) SetSoftLimit() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(l.usable() - l.usable()/16) // lower still, so that garbage alone seldom fails Fits
	}
}

// Fits reports whether so many more bytes stay within the limit. Before it says no, it frees all garbage.
func (l Limit) Fits(bytes int64) bool {
	if bytes <= l.Free() {
		return true
	}
	debug.FreeOSMemory()
	return bytes <= l.Free()
}

// Free returns how many more bytes the process may take. It is negative once the process has too many.
func (l Limit) Free() int64 { return l.usable() - Used() }

// Used returns the bytes that Go has taken from the system and not given back.
func Used() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}
