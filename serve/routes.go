package serve

import (
	"cmp"
	_ "embed"
	"net/http"
	"net/http/pprof"
	"strings"
	"time"

)

//go:embed openapi.yaml
var specification []byte

// stage is how far the daemon must have started for a route to answer.
type stage int

const (
	listening stage = iota
	attached
	ready
)

type route struct {
	pattern string
	access  access
	needs   stage
	room    *quota // nil for what must answer under any load
	handle  func(*call) error
}

// routes lists every route. A test holds openapi.yaml to it.
func (s *Server) routes() []route {
	queries, writes := &s.limits.queries, &s.limits.writes
	downloads, operations := &s.limits.downloads, &s.limits.operations
	return []route{
		{"GET /v1/recommend", readOnly, ready, queries, recommendByQuery},
		{"POST /v1/recommend", readOnly, ready, queries, recommendByBody},
		{"POST /v1/recommend/batch", readOnly, ready, queries, recommendBatch},
		{"GET /v1/predict", readOnly, ready, queries, predictByQuery},
		{"POST /v1/predict", readOnly, ready, queries, predictByBody},
		{"GET /v1/similar", readOnly, ready, queries, similar},
		{"GET /v1/explain", readOnly, ready, queries, explain},
		{"GET /v1/outliers", readOnly, ready, downloads, outliers},

		{"GET /v1/ratings", readOnly, ready, queries, getRatings},
		{"POST /v1/ratings", full, attached, writes, postRatings},
		{"DELETE /v1/ratings", full, attached, writes, deleteRating},
		{"GET /v1/users", readOnly, ready, queries, listUsers},
		{"DELETE /v1/users", full, attached, writes, deleteUser},
		{"GET /v1/items", readOnly, ready, queries, getItems},
		{"POST /v1/items", full, attached, writes, postItems},
		{"GET /v1/rejected", readOnly, attached, operations, listRejected},

		{"POST /v1/train", full, attached, operations, withTrainer(train)},
		{"POST /v1/train/cancel", full, attached, nil, withTrainer(cancelRun)},
		{"GET /v1/models", readOnly, attached, operations, listModels},
		{"POST /v1/models/rollback", full, attached, operations, withTrainer(rollback)},
		{"POST /v1/models/release", full, attached, operations, withTrainer(release)},

		{"GET /v1/export/recommendations", readOnly, ready, downloads, exportRecommendations},
		{"GET /v1/export/ratings", readOnly, ready, downloads, exportRatings},
		{"GET /v1/export/factors", readOnly, ready, downloads, exportFactors},
		{"GET /v1/backup", full, attached, downloads, backup},
		{"POST /v1/compact", full, attached, operations, compact},

		{"GET /v1/status", readOnly, attached, nil, status},
		{"GET /v1/activity", readOnly, attached, nil, delegate(s.options.Activity)},
		{"GET /metrics", readOnly, attached, nil, delegate(s.options.Metrics)},
		{"GET /healthz", public, listening, nil, affirm},
		{"GET /readyz", public, ready, nil, affirm},
		{"GET /openapi.yaml", readOnly, listening, nil, sendSpecification},
		// The dashboard's files are its sign-in page. They hold no data.
		{"GET /{$}", public, listening, nil, delegate(s.options.Dashboard)},
		{"GET /assets/{file}", public, listening, nil, delegate(s.options.Dashboard)},
		{"GET /debug/pprof/{profile...}", full, listening, operations, profile},
	}
}

func (s *Server) mount() {
	for _, route := range s.routes() {
		s.mux.Handle(route.pattern, s.handler(route))
	}
	s.mux.Handle("/", s.handler(route{pattern: "other", access: readOnly, handle: noSuchRoute}))
}

func (s *Server) handler(route route) http.HandlerFunc {
	observe := func(int, time.Duration) {}
	if s.options.ObserveRoute != nil {
		observe = s.options.ObserveRoute(route.pattern)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		start := time.Now()
		c := &call{writer: w, backend: s.backend.Load(), request: r, server: s}
		defer func() {
			if c.reserved != 0 {
				s.limits.queryMemory.release(c.reserved)
			}
			observe(cmp.Or(c.status, http.StatusInternalServerError), time.Since(start))
		}()
		header := w.Header()
		header["X-Content-Type-Options"] = noSniff
		header["Cache-Control"] = noStore
		if err := s.admit(c, &route); err != nil {
			c.fail(err)
		}
		c.WriteHeader(http.StatusOK) // for an empty answer
	}
}

// admit runs the route's handler if the caller may, the daemon can and there is room.
func (s *Server) admit(c *call, route *route) error {
	if err := s.guard.check(c.request, route.access); err != nil {
		return err
	}
	if reason := s.unready.Load(); reason != nil && *reason != "" && route.needs == ready {
		return statusErrorf(http.StatusServiceUnavailable, "not ready: %s", *reason)
	}
	if c.backend == nil && route.needs >= attached {
		return statusErrorf(http.StatusServiceUnavailable, "not ready: the store is loading; try again when /readyz answers 200")
	}
	if route.room != nil {
		if err := route.room.take(1); err != nil {
			return err
		}
		defer route.room.release(1)
	}
	return route.handle(c)
}

func noSuchRoute(c *call) error {
	path := c.request.URL.Path
	var methods []string
	for _, route := range c.server.routes() {
		if method, pattern, _ := strings.Cut(route.pattern, " "); strings.TrimSuffix(pattern, "{$}") == path {
			methods = append(methods, method)
		}
	}
	if methods == nil {
		return statusErrorf(http.StatusNotFound, "there is no route %.256q: /openapi.yaml lists them, and ids go in the query, not the path", path)
	}
	c.Header().Set("Allow", strings.Join(methods, ", "))
	return statusErrorf(http.StatusMethodNotAllowed, "%s does not take %.32s: use %s", path, c.request.Method, strings.Join(methods, " or "))
}

func delegate(handler http.Handler) func(*call) error {
	return func(c *call) error {
		if handler == nil {
			return statusErrorf(http.StatusNotFound, "this server was started without %.256s", c.request.URL.Path)
		}
		handler.ServeHTTP(c, c.request)
		return nil
	}
}

var statusOK = []byte(`{"status":"ok"}` + "\n")

func affirm(c *call) error { return c.send(http.StatusOK, statusOK) }

func status(c *call) error { return c.reply(http.StatusOK, c.backend.Status()) }

func sendSpecification(c *call) error {
	c.Header().Set("Content-Type", "application/yaml")
	_, err := c.Write(specification)
	return err
}

func profile(c *call) error {
	if !c.server.options.Pprof {
		return statusErrorf(http.StatusNotFound, "profiling is off: start the daemon with --pprof")
	}
	switch c.request.PathValue("profile") {
	case "profile":
		pprof.Profile(c, c.request)
	case "trace":
		pprof.Trace(c, c.request)
	default: // pprof.Cmdline is left out: the command line may hold a key
		pprof.Index(c, c.request)
	}
	return nil
}
