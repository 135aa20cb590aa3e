package serve

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"go.uber.org/goleak"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/lists/quality"
	"fancl/internal/lists/recommend"
	"fancl/internal/lists/results"
	"fancl/internal/metrics"
	"fancl/internal/training/modelstore"
	"fancl/internal/training/trainer"
	"fancl/model"
	"fancl/serve/dashboard"
	"fancl/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var loadSpec = sync.OnceValues(func() (*openapi3.T, error) {
	spec, err := openapi3.NewLoader().LoadFromData(specification)
	if err != nil {
		return nil, err
	}
	return spec, spec.Validate(context.Background())
})

// site is a Server on a socket, over a real store and trainer. Every answer
// that a test gets through it is held to openapi.yaml.
type site struct {
	*Server
	t      testing.TB
	url    string
	header http.Header
	client *http.Client

	answers *atomic.Int64 // lists and predictions given
}

type siteOptions struct {
	Options
	model  model.Options
	limits func(*limits)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newSite(t testing.TB, o siteOptions) *site {
	t.Helper()
	s, err := store.Open(t.Context(), t.TempDir())
	must(t, err)
	engine := recommend.New(s, o.model.Implicit)
	models, err := modelstore.Open(s, modelstore.Options{Keep: 3, Implicit: o.model.Implicit, Serve: engine.Serve})
	must(t, err)
	engine.SetKept(models)
	tr, err := trainer.New(models, trainer.Options{Model: o.model})
	must(t, err)
	monitor := &quality.Monitor{Served: engine.Live}
	status := func() api.Status {
		return api.Status{
			Role:     "trainer",
			Feedback: "explicit",
			Ratings:  s.Stats().Ratings,
			Live:     monitor.Status(),
			Model:    engine.View().Served(),
			Training: tr.Status(),
		}
	}
	instruments := metrics.New(status)
	o.Metrics = instruments.Handler()
	o.Activity = instruments.Activity()
	o.Dashboard = dashboard.Handler()
	o.ObserveRoute = instruments.Route
	var answers atomic.Int64
	o.ObserveAnswers = func(source string, n int) {
		answers.Add(int64(n))
		instruments.Answered(source, n)
	}
	server, err := New(o.Options)
	must(t, err)
	if o.limits != nil {
		o.limits(server.limits)
	}
	events := ingest.Options{Implicit: o.model.Implicit}
	counter := results.NewCounter(s, o.model.Implicit, time.Hour)
	server.Attach(Backend{Store: s, Engine: engine, Status: status, Trainer: tr, Publish: tr.Publish, Events: events, Results: counter})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 8}}
	var running sync.WaitGroup
	running.Go(func() { tr.Run(t.Context()) })
	running.Go(func() { monitor.Run(t.Context()) })
	running.Go(func() { _ = server.Serve(t.Context(), listener) })
	t.Cleanup(func() {
		client.CloseIdleConnections()
		running.Wait()
		s.Close()
	})
	return &site{
		Server:  server,
		t:       t,
		url:     "http://" + listener.Addr().String(),
		header:  http.Header{},
		client:  client,
		answers: &answers,
	}
}

// within returns the same site for a subtest, which its failures then go to.
func (s *site) within(t testing.TB) *site {
	copied := *s
	copied.t = t
	return &copied
}

// do takes a line such as "GET /v1/status". Any goroutine may call it.
func (s *site) do(line, body string) (status int, answer string) {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, _ := http.NewRequest(method, s.url+path, strings.NewReader(body))
	request.Header, request.Host = s.header, s.header.Get("Host")
	response, err := s.client.Do(request)
	if err != nil {
		s.t.Errorf("%s: %v", line, err)
		return 0, ""
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	spec, specErr := loadSpec()
	if err != nil || specErr != nil {
		s.t.Errorf("%s: %v; the spec: %v", line, err, specErr)
		return 0, ""
	}
	if err := checkAgainst(spec, response, content); err != nil {
		s.t.Errorf("%s: the answer %.300s breaks the spec: %.600v", line, content, err)
	}
	return response.StatusCode, string(content)
}

// checkAgainst holds an answer to the spec, if that has its route.
func checkAgainst(spec *openapi3.T, response *http.Response, content []byte) error {
	request := response.Request
	item := spec.Paths.Value(request.URL.Path)
	if item == nil || item.GetOperation(request.Method) == nil {
		return nil
	}
	route := &routers.Route{Spec: spec, Operation: item.GetOperation(request.Method)}
	check := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, Route: route},
		Status:                 response.StatusCode,
		Header:                 response.Header,
		Options:                &openapi3filter.Options{IncludeResponseStatus: true},
	}
	return openapi3filter.ValidateResponse(context.Background(), check.SetBodyBytes(content))
}

type entry struct {
	User, Item, Title, Source string
	Score, Weight             float64
	Rating                    *float64
	Items                     []entry
}

// answer has the fields of all the answers that tests look into.
type answer struct {
	Model                                         uint64
	Source                                        string
	Items, Predictions, Ratings, Reasons, Results []entry
	Unranked, Warnings                            []string
	text                                          string
}

func (a answer) ids() (ids []string) {
	for _, e := range a.Items {
		ids = append(ids, e.Item)
	}
	return ids
}

func (s *site) ok(line string, body ...string) (a answer) {
	s.t.Helper()
	status, text := s.do(line, strings.Join(body, "\n"))
	if status/100 != 2 {
		s.t.Errorf("%s: %d %s", line, status, text)
	}
	_ = json.Unmarshal([]byte(text), &a) // other shapes are read from text
	a.text = text
	return a
}

func (s *site) refuses(status int, cause, line, body string) {
	s.t.Helper()
	if got, text := s.do(line, body); got != status || !strings.Contains(text, cause) {
		s.t.Errorf("%.100s: got %d %.300s; want %d and %q", line, got, text, status, cause)
	}
}

func (s *site) train() {
	s.t.Helper()
	if run := s.ok("POST /v1/train?wait=true").text; !strings.Contains(run, `"published":true`) {
		s.t.Fatal(run)
	}
}

func (s *site) predict(user, item string) entry {
	s.t.Helper()
	return s.ok("GET /v1/predict?user=" + user + "&item=" + item).Predictions[0]
}

// tribes has users a0…, b0… and c0…, who like the 20 items of their own letter
// and dislike the few others that they have tried.
func tribes(usersEach int) (lines []string) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, tribe := range "abc" {
		for user := range usersEach {
			for _, kind := range "abc" {
				count, rating := 3, 1
				if kind == tribe {
					count, rating = 12, 4
				}
				for _, item := range random.Perm(20)[:count] {
					lines = append(lines, fmt.Sprintf("%c%d,%c-%d,%d", tribe, user, kind, item, rating+random.IntN(2)))
				}
			}
		}
	}
	return lines
}

func trainedSite(t *testing.T, o siteOptions, more ...string) *site {
	t.Helper()
	s := newSite(t, o)
	s.ok("POST /v1/ratings", append(tribes(20), more...)...)
	s.train()
	return s
}
