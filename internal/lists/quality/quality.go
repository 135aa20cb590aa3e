// Package quality measures how well the served lists foresee new events. It touches only the served model.
package quality

import (
	"context"
	"sync"
	"time"

	"fancl/internal/api"
	"fancl/model"
)

const (
	// keptEvents is how many of the latest scored events the figures are the mean of.
	keptEvents = 4000
	// These hold scoring to 50 events a second, which is a few hundredths of a core.
	eventsAtOnce  = 256
	pausePerEvent = 20 * time.Millisecond
	shortestPause = time.Second
)

// Monitor scores lists on a sample of recent events, across models.
type Monitor struct {
	// Served returns the served model, or nil before the first fit.
	Served func() *model.Live

	last *model.Live // the model that Score saw last

	mu     sync.Mutex
	latest []model.Assessment // the oldest first
}

// Run scores new events until ctx ends.
func (m *Monitor) Run(ctx context.Context) {
	for {
		pause := max(shortestPause, time.Duration(m.Score())*pausePerEvent)
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// Score is one step of Run. It scores a sample of the events since the last step, and returns their number.
func (m *Monitor) Score() (scored int) {
	var assessments []model.Assessment
	served := m.Served()
	// After a change of model, only the retired one can score the events that the new one was fitted to.
	if m.last != nil && m.last != served {
		assessments = m.last.Assess(eventsAtOnce)
	} else if served != nil {
		assessments = served.Assess(eventsAtOnce)
	}
	m.last = served

	m.mu.Lock()
	defer m.mu.Unlock()
	m.latest = append(m.latest, assessments...)
	m.latest = m.latest[max(0, len(m.latest)-keptEvents):]
	return len(assessments)
}

// Status returns the means over the latest scored events. It scores nothing.
func (m *Monitor) Status() api.Live {
	m.mu.Lock()
	defer m.mu.Unlock()
	status := api.Live{Asks: int64(len(m.latest))}
	for _, assessment := range m.latest {
		status.NDCG += assessment.List / float64(status.Asks)
		status.TrendingNDCG += assessment.Trending / float64(status.Asks)
	}
	return status
}
