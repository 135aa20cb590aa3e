package serve

import (
	"net"
	"net/http"
	"sync/atomic"
	"time"
)

// Limits on one request, beside those of package recommend. docs/limits.md and openapi.yaml state them.
const (
	maxHeaderBytes = 64 << 10 // the URL included
	maxQueryBytes  = 8 << 20  // the JSON body of a query
	maxUploadBytes = 256 << 20
	maxModelBytes  = 4 << 30
	maxListLength  = 10_000    // pairs, users, candidates, exclusions, a visitor's ratings
	maxBatchItems  = 1_000_000 // users × (offset + n)
	maxPage        = 1000      // users, rejected events or outliers in one answer
	maxCount       = 1<<31 - 1

	idleTimeout   = 2 * time.Minute
	shutdownGrace = 3 * time.Second
)

// limits bound what all requests together may hold. Nothing queues: a request
// that finds its quota used up is refused at once, so overload cannot grow the heap.
// Each kind of work has its own quota, so uploads cannot crowd out queries.
type limits struct {
	connections quota
	queries     quota
	queryMemory quota // bytes, estimated from the size of bodies and answers
	writes      quota
	uploads     quota // the writes that are large
	downloads   quota
	models      quota // files that are being published
	syncs       quota // apart from writes, which wait for other shards' syncs
	operations  quota

	uploadBytes   int64
	modelBytes    int64
	headerTimeout time.Duration
	stallTimeout  time.Duration // for each paceBytes of a body, either way
}

func newLimits() *limits {
	return &limits{
		connections: quota{size: 4096},
		queries:     quota{size: 1024, name: "queries"},
		queryMemory: quota{size: 128 << 20, name: "large queries"},
		writes:      quota{size: 256, name: "writes"},
		uploads:     quota{size: 8, name: "large uploads"},
		downloads:   quota{size: 4, name: "exports, audiences and backups"},
		models:      quota{size: 2, name: "models"},
		syncs:       quota{size: 1024, name: "syncs"},
		operations:  quota{size: 64, name: "operations"},

		uploadBytes:   maxUploadBytes,
		modelBytes:    maxModelBytes,
		headerTimeout: 10 * time.Second,
		stallTimeout:  30 * time.Second,
	}
}

// quota is a counting semaphore that never waits.
type quota struct {
	name string // of what it counts, for the error
	size int64
	used atomic.Int64
}

func (q *quota) take(n int64) error {
	if q.used.Add(n) > q.size {
		q.release(n)
		return statusErrorf(http.StatusTooManyRequests,
			"too many %s are in flight: try again in a second, or send fewer at a time", q.name)
	}
	return nil
}

func (q *quota) release(n int64) { q.used.Add(-n) }

// countConnection closes connections past the limit before they cost a buffer.
func (l *limits) countConnection(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		if l.connections.used.Add(1) > l.connections.size {
			conn.Close()
		}
	case http.StateClosed, http.StateHijacked:
		l.connections.release(1)
	case http.StateActive, http.StateIdle:
	}
}
