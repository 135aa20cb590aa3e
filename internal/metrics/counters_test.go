package metrics

import (
	"net/http"
	"testing"
	"time"

	"fancl/internal/api"
)

func TestASampleHoldsWhatHappenedSinceTheLast(t *testing.T) {
	status := api.Status{Events: 100, Kafka: &api.Kafka{Lag: 7}}
	m := New(func() api.Status { return status })
	recommend := m.Route("GET /v1/recommend")
	recommend(http.StatusOK, time.Minute)
	m.Answered("popular", 50)
	earlier := m.readCounters()

	status.Events += 10
	status.Rejected += 4
	recommend(http.StatusOK, time.Second)
	m.Route("POST /v1/predict")(http.StatusOK, 2*time.Second)
	m.Route("POST /v1/ratings")(http.StatusOK, time.Hour)
	m.Answered("model", 3)
	m.Answered("item_mean", 1)
	later := m.readCounters()
	later.time = earlier.time.Add(2 * time.Second)

	want := sample{Time: later.time.UTC(), EventRate: 5, RejectRate: 2, Lag: 7, QueryRate: 1, Latency: 1.5, AnswerRate: 2,
		Fallbacks: 0.25}
	if got := later.since(earlier); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
