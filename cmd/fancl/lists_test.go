package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"fancl/internal/lists/recommend"
)

func TestEachCommandSendsEveryParameterOfItsList(t *testing.T) {
	sent := make(chan url.Values, 1)
	daemon := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/readyz" {
			sent <- r.URL.Query()
		}
		fmt.Fprint(w, "{}")
	}))
	defer daemon.Close()
	for line, kind := range map[string]recommend.Kind{
		"recommend 1": recommend.Personal,
		"audience 1":  recommend.Audience,
		"similar 1":   recommend.Similar,
		"trending 1":  recommend.Trending,
		"export recommendations -o " + filepath.Join(t.TempDir(), "lists"): recommend.Export,
	} {
		for _, p := range recommend.Parameters(kind) {
			if p.Usage != "" {
				line += " --" + flagOf(p) + "=1"
			}
		}
		if code, output := runLine(t, line+" --server "+daemon.URL); code != exitSuccess {
			t.Fatalf("fancl %s: exit %d, %s", line, code, output)
		}
		query := <-sent
		for _, p := range recommend.Parameters(kind) {
			if got := strings.Join(query[p.Name], ","); got != "1" && got != "true" {
				t.Errorf("fancl %s sends %s=%s", line, p.Name, got)
			}
		}
	}
}
