package serve

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"time"
)

// dial opens a connection, and sends the start of a request on it.
func (s *site) dial(request string) net.Conn {
	s.t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
	must(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	fmt.Fprint(conn, request)
	return conn
}

// stall starts a POST whose body never ends.
func (s *site) stall(path string) net.Conn {
	return s.dial("POST " + path + " HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nu,i")
}

func waitForUse(t *testing.T, q *quota, want int64) {
	t.Helper()
	eventually(t, fmt.Sprint(want, " ", q.name, " are in flight"), func() bool { return q.used.Load() == want })
}

func TestSlowClientsTimeOut(t *testing.T) {
	s := newSite(t, siteOptions{limits: func(l *limits) {
		l.headerTimeout = 200 * time.Millisecond
		l.stallTimeout = 200 * time.Millisecond
	}})
	answer, _ := io.ReadAll(s.stall("/v1/ratings"))
	if !strings.Contains(string(answer), "408") || s.backend.Load().Store.Stats().Events > 0 {
		t.Errorf("a stalled body gets %s", answer)
	}
	if _, err := io.ReadAll(s.dial("GET /healthz HTTP/1.1\r\n")); err != nil {
		t.Errorf("a stalled header: %v", err)
	}
}

func TestWritesPastTheirQuotaAreRefused(t *testing.T) {
	s := newSite(t, siteOptions{limits: func(l *limits) { l.writes.size = 1 }})
	holder := s.stall("/v1/ratings")
	waitForUse(t, &s.limits.writes, 1)
	s.refuses(429, "too many writes", "POST /v1/ratings", "u,i,1")
	s.ok("GET /v1/recommend?user=u")
	holder.Close()
}

func TestQueriesPastTheirQuotaAreRefused(t *testing.T) {
	s := newSite(t, siteOptions{limits: func(l *limits) { l.queries.size = 1 }})
	holder := s.stall("/v1/recommend")
	waitForUse(t, &s.limits.queries, 1)
	for _, line := range []string{
		"GET /v1/recommend", "POST /v1/recommend", "POST /v1/recommend/batch", "GET /v1/predict", "POST /v1/predict",
		"GET /v1/similar", "GET /v1/trending", "GET /v1/explain", "GET /v1/ratings", "GET /v1/users", "GET /v1/items",
	} {
		s.refuses(429, "too many queries", line, "")
	}
	s.ok("POST /v1/ratings", "u,i,1")
	s.ok("GET /v1/status")
	holder.Close()
	waitForUse(t, &s.limits.queries, 0)
	s.ok("GET /v1/recommend")
}

func TestLargeQueriesShareTheirMemory(t *testing.T) {
	s := newSite(t, siteOptions{limits: func(l *limits) { l.queryMemory.size = 100 << 10 }})
	const refusal = "too many large queries"
	s.refuses(429, refusal, "GET /v1/recommend?offset=5000", "")
	s.refuses(429, refusal, "POST /v1/recommend", jsonOf(map[string]any{"exclude": numbered("i", 5000)}))
	s.refuses(429, refusal, "POST /v1/recommend/batch", jsonOf(map[string]any{"users": numbered("u", 50), "n": 100}))
	waitForUse(t, &s.limits.queryMemory, 0)
	s.ok("GET /v1/recommend?offset=500")
}

// numbered returns the ids prefix0, prefix1 and so on.
func numbered(prefix string, count int) []string {
	ids := make([]string, count)
	for i := range ids {
		ids[i] = fmt.Sprint(prefix, i)
	}
	return ids
}

func jsonOf(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

// open returns the body of an answer of 200, unread.
func (s *site) open(ctx context.Context, line, body string) io.ReadCloser {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, strings.NewReader(body))
	must(s.t, err)
	response, err := s.client.Do(request)
	must(s.t, err)
	if response.StatusCode != http.StatusOK {
		text, _ := io.ReadAll(response.Body)
		s.t.Fatalf("%.100s: %d %s", line, response.StatusCode, text)
	}
	return response.Body
}

// The whole answer would be 300 MB, as each list repeats the unranked candidates.
func TestABatchWithUnknownCandidatesStreamsAndStopsWhenTheClientLeaves(t *testing.T) {
	const users = 4000
	body := jsonOf(map[string]any{"users": numbered("a", users), "candidates": numbered("?", maxListLength), "n": 1})
	eachState(t, nil, func(t *testing.T, s *site) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		answer := s.open(t.Context(), "POST /v1/recommend/batch", body)
		_, err := io.CopyN(io.Discard, answer, 1<<20)
		must(t, err)
		answer.Close()
		waitForUse(t, &s.limits.queries, 0)
		runtime.ReadMemStats(&after)

		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > uint64(s.limits.queryMemory.size) {
			t.Errorf("the batch allocated %d MiB", allocated>>20)
		}
		if lists := s.answers.Load(); lists == 0 || lists > users/2 {
			t.Errorf("%d lists were written for a client that read a dozen", lists)
		}
	})
}
