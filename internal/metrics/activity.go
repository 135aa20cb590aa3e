package metrics

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"time"

	"fancl/internal/support/wait"
)

const (
	sampleEvery = 2 * time.Second
	keptSamples = int(10 * time.Minute / sampleEvery)
)

// sample is what happened since the sample before, and the lag at its time.
type sample struct {
	Time       time.Time `json:"time"`
	EventRate  float64   `json:"events_per_second"`
	RejectRate float64   `json:"rejected_per_second"`
	Lag        int64     `json:"lag"`
	QueryRate  float64   `json:"queries_per_second"`
	Latency    float64   `json:"latency_seconds"` // the mean; 0 if there was no query
	AnswerRate float64   `json:"answers_per_second"`
	Fallbacks  float64   `json:"fallback_share"` // of the answers; 0 if there was none
}

// activity is the recent history, oldest first.
type activity struct {
	mu      sync.Mutex
	samples []sample
}

func (a *activity) add(s sample) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.samples) == keptSamples {
		a.samples = slices.Delete(a.samples, 0, 1)
	}
	a.samples = append(a.samples, s)
}

func (a *activity) all() []sample {
	a.mu.Lock()
	defer a.mu.Unlock()
	return append([]sample{}, a.samples...)
}

// Sample records ingest and queries every two seconds until ctx ends.
// Start it once the store is loaded, or its events would count as a burst.
func (m *Metrics) Sample(ctx context.Context) {
	last := m.readCounters()
	wait.Every(ctx, sampleEvery, func() {
		now := m.readCounters()
		m.activity.add(now.since(last))
		last = now
	})
}

// Activity serves the last ten minutes of samples, oldest first, as {"samples": [...]}.
func (m *Metrics) Activity() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		answer := map[string][]sample{"samples": m.activity.all()}
		_ = json.NewEncoder(w).Encode(answer) // fails only if the client left
	})
}
