package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// prometheus is the URL of a real Prometheus.
type prometheus string

// startPrometheus scrapes a daemon five times a second until the test ends.
func startPrometheus(t *testing.T, daemon *process) prometheus {
	settings := writeFile(t, "prometheus.yaml", fmt.Sprintf(`
scrape_configs:
  - job_name: fancl
    scrape_interval: 200ms
    static_configs: [{targets: [%q]}]`, strings.TrimPrefix(daemon.URL, "http://")))
	address := freeAddress(t)
	server := exec.Command("prometheus",
		"--config.file", settings, "--storage.tsdb.path", t.TempDir(), "--web.listen-address", address)
	must(t, server.Start())
	t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	})
	return prometheus("http://" + address)
}

// series returns the number of series that a query finds, and Prometheus' complaint about it.
func (p prometheus) series(query string) (count int, complaint string) {
	response, err := http.PostForm(string(p)+"/api/v1/query", url.Values{"query": {query}})
	if err != nil {
		return 0, "" // it is starting
	}
	defer response.Body.Close()
	var answer struct {
		Error string
		Data  struct{ Result []any }
	}
	body, _ := io.ReadAll(response.Body)
	_ = json.Unmarshal(body, &answer) // likewise
	return len(answer.Data.Result), answer.Error
}

func grafanaQueries(t *testing.T) []string {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	must(t, json.Unmarshal([]byte(readFile(t, "../deploy/grafana.json")), &dashboard))
	variables := strings.NewReplacer("$instance", ".+", "$__rate_interval", "1m")
	var queries []string
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, variables.Replace(target.Expr))
		}
	}
	return queries
}

// busyDaemon has done a little of everything, so that it exports every metric.
func busyDaemon(t *testing.T) *process {
	lines := twoTastes(200)
	broker := startBroker(t)
	placements := writeFile(t, "placements.yaml", placementsFile)
	p := serve(t, t.TempDir(), "--brokers", broker.Addr, "--schedule", "off", "--placements", placements)
	broker.Produce(lines...)
	p.WaitRatings(len(lines))
	p.Train()
	p.Top("u1")
	var ratings []string
	for user := range 20 {
		p.Get(fmt.Sprintf("/v1/recommend?placement=home&user=new%d", user), nil)
		ratings = append(ratings, fmt.Sprintf(`{"user":"new%d","item":"i1","rating":5}`, user))
	}
	p.Post("/v1/ratings", strings.Join(ratings, "\n"), nil)
	eventually(t, "a lift is exported", func() bool { return strings.Contains(p.Get("/metrics", nil), "fancl_placement_lift") })
	_, _, err := p.Try(http.MethodGet, "/v1/recommend?n=none", "")
	must(t, err)
	return p
}

func TestEveryGrafanaQueryFindsDataInPrometheus(t *testing.T) {
	t.Parallel()
	binary(t)
	if _, err := exec.LookPath("prometheus"); err != nil {
		t.Skip("needs Prometheus, which make lint and make check install")
	}
	server := startPrometheus(t, busyDaemon(t))
	eventually(t, "Prometheus has the two samples that a rate needs", func() bool {
		count, _ := server.series("rate(fancl_events_taken_total[1m])")
		return count > 0
	})
	queries := grafanaQueries(t)
	if len(queries) == 0 {
		t.Fatal("the dashboard has no queries")
	}
	for _, query := range queries {
		if count, complaint := server.series(query); count == 0 {
			t.Errorf("%s finds nothing. %s", query, complaint)
		}
	}
}

// promtool tests the alerts on made-up series, so it cannot tell that a metric does not exist.
func TestTheAlertsAndTheDocsNameTheRealMetrics(t *testing.T) {
	t.Parallel()
	shard := serve(t, t.TempDir(), newShardSet(t, startBroker(t), 2).flags(0)...)
	exported := busyDaemon(t).Get("/metrics", nil) + shard.Get("/metrics", nil)
	alerts := readFile(t, "../deploy/alerts.yaml")
	for _, name := range regexp.MustCompile(`fancl_\w+`).FindAllString(alerts, -1) {
		const onlyAfterAGap = "fancl_kafka_last_gap_timestamp_seconds"
		if name != onlyAfterAGap && !strings.Contains(exported, "# TYPE "+name+" ") {
			t.Errorf("an alert uses %s, which the daemon does not export", name)
		}
	}
	manual := readFile(t, "../docs/operations.md")
	for _, match := range regexp.MustCompile(`(?:# TYPE fancl_|alert: )(\w+)`).FindAllStringSubmatch(exported+alerts, -1) {
		if !strings.Contains(manual, "`"+match[1]) {
			t.Errorf("docs/operations.md lacks %s", match[1])
		}
	}
}
