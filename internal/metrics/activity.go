package metrics

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	sampleEvery = 2 * time.Second
	keptSamples = int(10 * time.Minute / sampleEvery)
)

// sample is the ingest rate since the sample before, and the lag at its time.
type sample struct {
	Time time.Time `json:"time"`
	Rate float64   `json:"events_per_second"`
	Lag  int64     `json:"lag"`
}

// activity is the recent ingest history, oldest first.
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

// Sample records the ingest rate and lag every two seconds until ctx ends.
// Start it once the store is loaded, or its events would count as a burst.
func (m *Metrics) Sample(ctx context.Context) {
	ticker := time.NewTicker(sampleEvery)
	defer ticker.Stop()
	lastTime := time.Now()
	lastEvents := m.read().Events
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now := time.Now()
		status := m.read()
		next := sample{Time: now.UTC(), Rate: float64(status.Events-lastEvents) / now.Sub(lastTime).Seconds()}
		if status.Kafka != nil {
			next.Lag = status.Kafka.Lag
		}
		m.activity.add(next)
		lastTime = now
		lastEvents = status.Events
	}
}

// Activity serves the last ten minutes of samples, oldest first, as
// {"samples": [{"time", "events_per_second", "lag"}]}.
func (m *Metrics) Activity() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		m.activity.mu.Lock()
		samples := append([]sample{}, m.activity.samples...)
		m.activity.mu.Unlock()
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(map[string][]sample{"samples": samples}) // fails only if the client left
	})
}
