package serve

import (
	"strings"
	"testing"
)

func TestEveryRouteButTheProbesRefusesUnknownParameters(t *testing.T) {
	s := newSite(t, siteOptions{Options: Options{Pprof: true}})
	wildcards := strings.NewReplacer("{$}", "", "{file}", "app.js", "{profile...}", "heap")
	for _, route := range s.routes() {
		line := wildcards.Replace(route.pattern) + "?dry_run=true"
		if route.pattern == "GET /healthz" || route.pattern == "GET /readyz" {
			s.ok(line)
			continue
		}
		status, text := s.do(line, "")
		namesCause := strings.Contains(text, `no parameter \"dry_run\"`) || strings.Contains(text, "in the JSON body")
		if status != 400 || !namesCause {
			t.Errorf("%s: %d %.200s", line, status, text)
		}
	}
	s.ok("GET /debug/pprof/heap?debug=1&gc=1")
}
