package recommend

import (
	"sync"
	"time"

	"fancl/internal/api"
	"fancl/model"
)

const (
	// keptAssessments is how many of the latest scored events the live figures are the mean of.
	keptAssessments = 4000
	// These bound the share of a core that watching the status can take.
	assessedAtOnce  = 256
	assessmentPause = 500 * time.Millisecond
	pausePerEvent   = 20 * time.Millisecond
)

// quality is how lists did on recent events, across models.
type quality struct {
	mu        sync.Mutex
	latest    []model.Assessment // the oldest first
	restUntil time.Time          // before then, reading the status scores nothing
}

// Live scores a sample of the events that have come since it last did, and returns the recent figures.
func (e *Engine) Live() api.Live {
	q := &e.quality
	q.mu.Lock()
	defer q.mu.Unlock()
	if !time.Now().Before(q.restUntil) {
		q.assess(e.View())
	}
	live := api.Live{Asks: int64(len(q.latest))}
	for _, assessment := range q.latest {
		live.NDCG += assessment.List / float64(live.Asks)
		live.TrendingNDCG += assessment.Trending / float64(live.Asks)
	}
	return live
}

func (q *quality) assess(v *View) {
	if v.model == nil {
		return
	}
	assessments := v.live.Assess(assessedAtOnce)
	if len(assessments) == 0 {
		return
	}
	q.restUntil = time.Now().Add(max(assessmentPause, time.Duration(len(assessments))*pausePerEvent))
	q.latest = append(q.latest, assessments...)
	q.latest = q.latest[max(0, len(q.latest)-keptAssessments):]
}

// retire scores, in the background, the last events that a model had not seen. The next model has seen them.
func (q *quality) retire(v *View) {
	q.mu.Lock()
	go func() {
		defer q.mu.Unlock()
		q.assess(v)
	}()
}
