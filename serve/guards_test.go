package serve

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestTheSpecCoversEveryRouteAndItsAccess(t *testing.T) {
	spec, err := loadSpec()
	must(t, err)
	s := newSite(t, siteOptions{Options: Options{Keys: []string{"full"}, ReadKeys: []string{"read"}}})
	documented := 0
	for _, item := range spec.Paths.Map() {
		documented += len(item.Operations())
	}
	if documented != len(s.routes()) {
		t.Errorf("%d operations for %d routes", documented, len(s.routes()))
	}
	for _, route := range s.routes() {
		method, path, _ := strings.Cut(strings.NewReplacer("{$}", "", "...", "").Replace(route.pattern), " ")
		item := spec.Paths.Value(path)
		if item == nil || item.GetOperation(method) == nil {
			t.Fatalf("%s is not in the spec", route.pattern)
		}
		if item.GetOperation(method).OperationID == "" { // Validate has seen to it that they differ
			t.Errorf("%s has no operation id", route.pattern)
		}
		access := item.GetOperation(method).Extensions["x-access"]
		for key, want := range map[string]int{"": 401, "wrong": 401, "read": 403, "full": 0} {
			if access == "public" || access == "read" && key == "read" {
				want = 0
			}
			s.header.Set("Authorization", "Bearer "+key)
			status, _ := s.do(method+" "+path, "")
			if want != 0 && status != want || want == 0 && (status == 401 || status == 403) {
				t.Errorf("%s, which is %v, answers the key %q with %d", route.pattern, access, key, status)
			}
		}
	}
}

func TestWithoutAKeyOtherSitesAreKeptOut(t *testing.T) {
	s := newSite(t, siteOptions{Options: Options{Hosts: []string{"recs.example"}}})
	for _, c := range []struct {
		name, value string
		status      int
	}{
		{"Origin", "https://other.example", 403}, {"Origin", "null", 403}, {"Sec-Fetch-Site", "same-site",
			403}, {"Host", "rebound.example:8080", 403},
		{"Origin", s.url, 200}, {"Host", "localhost:8080", 200}, {"Host", "Recs.Example", 200},
	} {
		s.header = http.Header{c.name: {c.value}}
		s.refuses(c.status, "", "POST /v1/ratings", "u,i,1")
		s.refuses(c.status, "", "GET /v1/ratings?user=u", "")
	}
	s.refuses(404, "--pprof", "GET /debug/pprof/heap", "")
}

func TestBadRequestsNameTheirCause(t *testing.T) {
	s := newSite(t, siteOptions{limits: func(l *limits) {
		l.uploadBytes = 1 << 20
		l.modelBytes = 1000
	}})
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, strings.Repeat("u,i,1\n", 1<<19))
	w.Close()
	for _, c := range []struct {
		status            int
		cause, line, body string
	}{
		{400, "n is 0", "GET /v1/recommend?user=u&n=0", ""},
		{400, "1 to 10000", "GET /v1/recommend?user=u&n=10001", ""},
		{400, "no parameter", "GET /v1/recommend?usr=u", ""},
		{400, "item is missing", "GET /v1/predict?user=u", ""},
		{400, "at most 256", "GET /v1/ratings?user=" + strings.Repeat("u", 257), ""},
		{400, "unknown field", "POST /v1/recommend", `{"usr":"u"}`},
		{400, "rating is missing", "POST /v1/recommend", `{"ratings":[{"item":"i"}]}`},
		{413, "10000 entries", "POST /v1/predict", `{"pairs":[` + strings.Repeat(`{},`, 10_000) + `{}]}`},
		{413, "split it", "POST /v1/recommend/batch", `{"n":10000,"users":[` + strings.Repeat(`1,`, 100) + `1]}`},
		{413, "after gunzip", "POST /v1/ratings", packed.String()},
		{400, "no rows", "POST /v1/ratings", ""},
		{400, `"rejected":1`, "POST /v1/ratings", `{"user":"u","item":"i"}`},
		{400, "--columns", "POST /v1/ratings", "1,2,3,4,5,6"},
		{200, `"accepted":1`, "POST /v1/ratings?columns=-,-,user,item,rating", "1,2,3,4,5,6"},
		{200, `"accepted":4,"rejected":1,"errors":[{"line":3,`, "POST /v1/ratings",
			"u,a,1\nu,b,2\nu,c,NaN\nu,d,0\nu,e,5"},
		{200, `"total":2`, "GET /v1/rejected", ""},
		{404, "ids go in the query", "GET /v1/recommend/42", ""},
		{405, "use POST", "GET /v1/train", ""},
		{409, "no model before", "POST /v1/models/rollback", ""},
		{404, "not kept", "POST /v1/models/rollback?model=9", ""},
		{409, "no model yet", "GET /v1/export/factors", ""},
		{409, "no model yet", "GET /v1/export/model", ""},
		{400, "is no model", "POST /v1/models", "u,i,1"},
		{413, "no model may be", "POST /v1/models", strings.Repeat("x", 2000)},
	} {
		s.refuses(c.status, c.cause, c.line, c.body)
	}
	s.SetUnready("catching up")
	s.refuses(503, "catching up", "GET /readyz", "")
	s.refuses(200, "ok", "GET /healthz", "")
}

func TestMetricsCountRequestsAndFallbacks(t *testing.T) {
	s := trainedSite(t, siteOptions{}, "a1,typo,9999")
	s.ok("GET /v1/recommend?user=a1")
	s.ok("GET /v1/recommend?user=who")
	text := s.ok("GET /metrics").text
	for _, want := range []string{
		`fancl_answers_total{source="model"} 1`, `fancl_answers_total{source="popular"} 1`,
		`fancl_http_requests_total{code="200",route="GET /v1/recommend"} 2`,
		"fancl_training_strays 1", "fancl_training_crawlers 0",
		"fancl_store_ratings 1081", "fancl_model_version 1", "fancl_model_heldout_rmse 0.", "fancl_model_age_seconds",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %s", want)
		}
	}
}
