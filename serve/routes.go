package serve

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/export"
	"fancl/internal/lists/recommend"
)

// call is one request and its answer, with what a handler answers from.
type call struct {
	exchange
	shards  routing
	server  *Server
	backend *Backend // nil before Attach, which only the routes that need none see
}

// countAnswer counts a list or a prediction by its source, for the share of fallbacks.
func (c *call) countAnswer(source string) {
	if c.server.options.ObserveAnswers != nil && !isPreview(c.request) {
		c.server.options.ObserveAnswers(source, 1)
	}
}

// isPreview reports whether no user will see the answer, as when the dashboard looks a list up.
func isPreview(r *http.Request) bool {
	values := r.Header[api.PreviewHeader]
	return len(values) > 0 && strings.EqualFold(values[0], "true")
}

// handler answers a call. An error that it returns becomes the answer.
type handler func(*call) error

// stage is how far the daemon must have started for a route to answer.
type stage int

const (
	listening stage = iota // the process runs
	attached               // the store is loaded
	ready                  // and nothing holds queries back
)

// policy is what a request must meet before its handler runs.
type policy struct {
	access access
	needs  stage
	quota  *quota // nil for what must answer under any load
}

// route is a pattern of http.ServeMux, with how it is answered.
type route struct {
	pattern string
	policy  policy
	handle  handler
}

// routes lists every route.
// Tests hold openapi.yaml to it, and all but the probes to refusing unknown parameters.
func (s *Server) routes() []route {
	var (
		query      = policy{access: readOnly, needs: ready, quota: &s.limits.queries}
		download   = policy{access: readOnly, needs: ready, quota: &s.limits.downloads}
		write      = policy{access: full, needs: attached, quota: &s.limits.writes}
		inspection = policy{access: readOnly, needs: attached, quota: &s.limits.operations}
		operation  = policy{access: full, needs: attached, quota: &s.limits.operations}
		monitoring = policy{access: readOnly, needs: attached}
		open       = policy{access: public, needs: listening}

		userScan     = policy{access: full, needs: ready, quota: &s.limits.downloads}
		storeCopy    = policy{access: full, needs: attached, quota: &s.limits.downloads}
		publication  = policy{access: full, needs: attached, quota: &s.limits.models}
		catchingUp   = policy{access: full, needs: ready, quota: &s.limits.syncs}
		cancellation = policy{access: full, needs: attached} // those who wait for a run may hold the whole quota
		readiness    = policy{access: public, needs: ready}
		document     = policy{access: readOnly, needs: listening}
		profiling    = policy{access: full, needs: listening, quota: &s.limits.operations}
	)
	return []route{
		{"GET /v1/recommend", query, routedBy("user", listByQuery(recommend.Personal))},
		{"POST /v1/recommend", query, listByBody(recommend.Personal)},
		{"POST /v1/recommend/batch", query, recommendBatch},
		{"GET /v1/predict", query, routedBy("user", predictByQuery)},
		{"POST /v1/predict", query, predictByBody},
		{"GET /v1/similar", query, routedBy("user", listByQuery(recommend.Similar))},
		{"POST /v1/similar", query, listByBody(recommend.Similar)},
		{"GET /v1/trending", query, routedBy("user", listByQuery(recommend.Trending))},
		{"POST /v1/trending", query, listByBody(recommend.Trending)},
		{"GET /v1/audience", userScan, audience},
		{"GET /v1/explain", query, routedBy("user", explain)},
		{"GET /v1/outliers", download, routedBy("user", withoutFallback(listOutliers))},

		{"GET /v1/ratings", query, routedBy("user", withoutFallback(getRatings))},
		{"POST /v1/ratings", write, postRatings},
		{"DELETE /v1/ratings", write, routedBy("user", deleteRating)},
		{"GET /v1/shown", query, routedBy("user", withoutFallback(getShown))},
		{"GET /v1/users", query, listUsers},
		{"DELETE /v1/users", write, routedBy("user", deleteUser)},
		{"POST /v1/users/merge", write, routedBy("from", mergeUsers)},
		{"DELETE /v1/items", write, onEveryShard(deleteItem)},
		{"GET /v1/items", query, getItems},
		{"POST /v1/items", write, postItems},
		{"GET /v1/map", inspection, routedBy("user", getMap)},
		{"GET /v1/rejected", inspection, listRejected},
		{"POST /v1/shards/sync", catchingUp, catchUp},
		{"GET /v1/shards/trend", query, sendTrend},

		{"POST /v1/train", operation, withTrainer(train)},
		{"POST /v1/train/cancel", cancellation, withTrainer(withoutParams(cancelRun))},
		{"GET /v1/models", inspection, withoutParams(listModels)},
		{"POST /v1/models", publication, publishModel},
		{"POST /v1/models/rollback", operation, withTrainer(rollback)},
		{"POST /v1/models/release", operation, withTrainer(withoutParams(release))},

		{"GET /v1/export/recommendations", download, exportRecommendations},
		{"GET /v1/export/ratings", download, exportStore("ratings", export.Ratings)},
		{"GET /v1/export/events", download, exportStore("events", export.Events)},
		{"GET /v1/export/items", download, exportStore("items", export.Items)},
		{"GET /v1/export/factors", download, exportFactors},
		{"GET /v1/export/model", download, exportModel},
		{"GET /v1/backup", storeCopy, withoutParams(backup)},
		{"POST /v1/compact", operation, withoutParams(compact)},

		{"GET /v1/results", inspection, getResults},
		{"GET /v1/status", monitoring, withoutParams(status)},
		{"GET /v1/activity", monitoring, delegate(s.options.Activity)},
		{"GET /metrics", monitoring, delegate(s.options.Metrics)},
		// Monitors add parameters to get past caches, and a refused probe would restart the daemon.
		{"GET /healthz", open, sendOK},
		{"GET /readyz", readiness, sendOK},
		{"GET /openapi.yaml", document, withoutParams(sendSpecification)},
		// The dashboard's files are its sign-in page. They hold no data.
		{"GET /{$}", open, delegate(s.options.Dashboard)},
		{"GET /assets/{file}", open, delegate(s.options.Dashboard)},
		{"GET /debug/pprof/{profile...}", profiling, profile},
	}
}

func (s *Server) mount() {
	for _, route := range s.routes() {
		s.mux.Handle(route.pattern, s.httpHandler(route))
	}
	other := route{pattern: "other", policy: policy{access: readOnly}, handle: noSuchRoute}
	s.mux.Handle("/", s.httpHandler(other))
}

// httpHandler makes a call of each request to a route, answers it and records it in the metrics.
func (s *Server) httpHandler(route route) http.HandlerFunc {
	observe := func(int, time.Duration) {}
	if s.options.ObserveRoute != nil {
		observe = s.options.ObserveRoute(route.pattern)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		start := time.Now()
		c := &call{
			exchange: exchange{request: r, writer: w, limits: s.limits},
			shards:   routing{peers: s.options.Peers, request: r},
			server:   s,
			backend:  s.backend.Load(),
		}
		defer func() {
			if c.reserved != 0 {
				s.limits.queryMemory.release(c.reserved)
			}
			if !isPreview(r) {
				// Only a handler that panicked leaves no status.
				observe(cmp.Or(c.status, http.StatusInternalServerError), time.Since(start))
			}
			if c.cutShort {
				c.linger()
			}
		}()
		header := w.Header()
		header["X-Content-Type-Options"] = noSniff
		header["Cache-Control"] = noStore
		if err := s.dispatch(c, &route); err != nil {
			c.fail(err)
		}
		c.WriteHeader(http.StatusOK) // for an empty answer
	}
}

// dispatch runs the route's handler if the call meets its policy.
func (s *Server) dispatch(c *call, route *route) error {
	if err := s.checkShard(c); err != nil {
		return err
	}
	if err := s.guard.check(c.request, route.policy.access); err != nil {
		return err
	}
	if err := s.checkStage(c, route.policy.needs); err != nil {
		return err
	}
	quota := route.policy.quota
	if quota != nil {
		if err := quota.take(1); err != nil {
			return err
		}
		defer quota.release(1)
	}
	return route.handle(c)
}

func (s *Server) checkStage(c *call, needs stage) error {
	reason := s.unready.Load()
	if needs == ready && reason != nil && *reason != "" {
		return api.Unavailablef("not ready: %s", *reason)
	}
	if needs >= attached && c.backend == nil {
		return api.Unavailablef("not ready: the store is loading; try again when /readyz answers 200")
	}
	return nil
}

// noSuchRoute answers 405 if another method has the path, and else 404.
func noSuchRoute(c *call) error {
	path := c.request.URL.Path
	var methods []string
	for _, route := range c.server.routes() {
		method, pattern, _ := strings.Cut(route.pattern, " ")
		if strings.TrimSuffix(pattern, "{$}") == path {
			methods = append(methods, method)
		}
	}
	if methods == nil {
		return api.NotFoundf("there is no route %.256q: "+
			"/openapi.yaml lists them, and ids go in the query, not the path", path)
	}
	c.Header().Set("Allow", strings.Join(methods, ", "))
	return statusErrorf(http.StatusMethodNotAllowed,
		"%s does not take %.32s: use %s", path, c.request.Method, strings.Join(methods, " or "))
}
