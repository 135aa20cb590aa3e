//go:build browser

package e2e

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync"
	"testing"
	"time"
)

// pageProxy stands between the page and a daemon, and answers some paths itself.
type pageProxy struct {
	url      string
	handlers sync.Map // by path
}

func startPageProxy(t *testing.T, p *process) *pageProxy {
	target, err := url.Parse(p.URL)
	must(t, err)
	daemon := httputil.NewSingleHostReverseProxy(target)
	front := &pageProxy{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if handler, found := front.handlers.Load(r.URL.Path); found {
			handler.(http.HandlerFunc)(w, r)
			return
		}
		daemon.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	front.url = server.URL
	return front
}

func (p *pageProxy) answer(path string, status int, value any) {
	p.handlers.Store(path, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(value) // fails only if the page left
	}))
}

func (p *pageProxy) hang(path string) {
	p.handlers.Store(path, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
}

// trainedDaemon has a model of two tastes.
func trainedDaemon(t *testing.T, args ...string) *process {
	p := serve(t, t.TempDir(), append(args, "--schedule", "off")...)
	p.Post("/v1/ratings", asFile(twoTastes(40)), nil)
	p.Train()
	return p
}

func TestDashboardIsGreenOnlyWhileAllIsWell(t *testing.T) {
	t.Parallel()
	p := trainedDaemon(t)
	front := startPageProxy(t, p)
	b := openTab(t, front.url)
	b.waitText("#model-tile .good", "resh")

	front.hang("/v1/status")
	b.waitText("#offline", "does not answer")
	b.expect("document.querySelectorAll('.tiles .good').length", "0")
	status := p.Status()
	status.Live.Asks, status.Live.NDCG, status.Live.TrendingNDCG = 500, 0.1, 0.2
	front.answer("/v1/status", http.StatusOK, status)
	b.waitText("#model-tile .warn", "Below trending")
	b.waitGone("#offline", "does not answer")

	// activity has a sample for each minute, with these rates of events and of rejects.
	activity := func(minutes ...[2]float64) {
		var samples []map[string]any
		for i, rates := range minutes {
			samples = append(samples, map[string]any{
				"time": time.Unix(int64(60*i), 0), "events_per_second": rates[0], "rejected_per_second": rates[1],
				"queries_per_second": 0.0000123,
			})
		}
		front.answer("/v1/activity", http.StatusOK, map[string]any{"samples": samples})
	}
	activity([2]float64{5, 0}, [2]float64{}, [2]float64{}, [2]float64{})
	b.waitText("#ingest-tile .warn", "Silent for 3 min")
	activity([2]float64{5, 0}, [2]float64{0, 5}, [2]float64{0, 5})
	b.waitText("#ingest-tile .bad", "All rejected")
	activity([2]float64{3, 1})
	b.waitText("#ingest-tile .warn", "25% rejected")
	activity([2]float64{5, 0})
	b.waitText("#ingest-tile .good", "Keeping up")
	b.look("long-labels", 1320, "light")
}

func TestDashboardRecoversFromFailedRequests(t *testing.T) {
	t.Parallel()
	front := startPageProxy(t, trainedDaemon(t))
	b := openTab(t, front.url+"#user=u1")
	b.waitText("#top", "because of")

	for _, path := range []string{"/v1/recommend", "/v1/ratings", "/v1/train"} {
		front.answer(path, http.StatusServiceUnavailable, map[string]string{"error": "too busy"})
	}
	b.submit("#user", "u2")
	b.click("#train")
	for _, selector := range []string{"#top-pane", "#rated-pane", "#models-error"} {
		b.waitText(selector, "too busy")
	}
	b.expect("document.querySelectorAll('.explorer button').length", "0")

	front.handlers.Clear()
	b.waitText("#top", "because of")
	b.waitText("#top-heading", "u2")
	b.waitGone("main", "too busy")
}
