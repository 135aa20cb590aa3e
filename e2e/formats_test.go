package e2e

import (
	"encoding/hex"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"fancl/internal/api"
)

// runWriter runs a program of scripts/formats, and returns what it prints.
func runWriter(t *testing.T, script, argument string) string {
	python := os.Getenv("FANCL_FORMATS_PYTHON")
	if python == "" {
		t.Skip("needs other people's writers: run scripts/test-formats")
	}
	r := finish(t, exec.Command(python, filepath.Join("../scripts/formats", script), argument))
	if r.Code != 0 {
		t.Fatalf("%s: exit %d\n%s", script, r.Code, r.Stderr)
	}
	return r.Stdout
}

// storedLines returns a daemon's ratings as sorted lines of CSV, with no header.
func storedLines(p *process) []string {
	lines := strings.Split(strings.TrimSpace(p.Get("/v1/export/ratings", nil)), "\n")
	return slices.Sorted(slices.Values(lines[1:]))
}

func TestFilesOfOtherWriters(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	runWriter(t, "write_files.py", root)
	imported := func(t *testing.T, args ...string) []string {
		p := serve(t, t.TempDir(), "--schedule", "off")
		report := mustFancl(t, append([]string{"import", "--server", p.URL}, args...)...)
		if !strings.Contains(report, ": 1200 accepted, 0 rejected") {
			t.Errorf("the report is %s", report)
		}
		return storedLines(p)
	}
	want := imported(t, filepath.Join(root, "want.csv"))
	inputs, err := filepath.Glob(filepath.Join(root, "ratings", "*"))
	must(t, err)
	if len(inputs) < 25 {
		t.Fatalf("only %d inputs were written", len(inputs))
	}
	for _, input := range inputs {
		t.Run(filepath.Base(input), func(t *testing.T) {
			args := []string{input}
			if filepath.Base(input) == "nested.parquet" {
				args = append(args, "--fields", "user=actor.id,item=objects.0.sku,rating=review.stars")
			}
			if got := imported(t, args...); !slices.Equal(got, want) {
				t.Errorf("stored %d ratings such as %q, want %q", len(got), got[:4], want[:4])
			}
		})
	}
	t.Run("items", func(t *testing.T) {
		p := serve(t, t.TempDir(), "--schedule", "off")
		mustFancl(t, "import", "--items", filepath.Join(root, "items.parquet"), "--server", p.URL)
		if got := p.Get("/v1/items?item=007", nil); !strings.Contains(got, `["spy","a|b"]`) {
			t.Errorf("the item is %s", got)
		}
	})
	t.Run("eval", func(t *testing.T) {
		mustFancl(t, "eval", "--train", filepath.Join(root, "ratings/partitioned"),
			"--test", filepath.Join(root, "ratings/openpyxl.xlsx"))
	})
}

// startApicurio starts a real registry, and returns the URL at which it speaks Confluent's API.
func startApicurio(t *testing.T) *url.URL {
	jar := os.Getenv("FANCL_APICURIO")
	if jar == "" {
		t.Skip("needs a schema registry: run scripts/test-formats")
	}
	address := freeAddress(t)
	_, port, _ := strings.Cut(address, ":")
	java := exec.CommandContext(t.Context(), "java", "-Xmx300m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1",
		"-Dquarkus.http.host=127.0.0.1", "-Dquarkus.http.port="+port, "-jar", jar)
	java.Dir = t.TempDir()
	must(t, java.Start())
	t.Cleanup(func() { _ = java.Wait() }) // the end of the test's context has killed it
	registry := &url.URL{Scheme: "http", Host: address, Path: "/apis/ccompat/v7"}
	eventually(t, "the registry answers", func() bool {
		response, err := http.Get(registry.String() + "/subjects")
		if err != nil {
			return false
		}
		defer response.Body.Close()
		return response.StatusCode == http.StatusOK
	})
	return registry
}

func TestMessagesOfOtherWriters(t *testing.T) {
	t.Parallel()
	registry := startApicurio(t)
	var messages []string
	for line := range strings.FieldsSeq(runWriter(t, "write_messages.py", registry.String())) {
		message, err := hex.DecodeString(line)
		must(t, err)
		messages = append(messages, string(message))
	}
	cutShort := messages[0][:len(messages[0])-1]
	unknownSchema := "\x00\x00\x00\x30\x39\x02"
	b := startBroker(t)
	b.Produce(append(messages, cutShort, unknownSchema, "plain,text,2,2021-01-29T07:01:00.123Z")...)

	// The daemon reaches the registry through a proxy that can fail.
	var failure atomic.Int32
	failure.Store(http.StatusServiceUnavailable)
	proxy := httputil.NewSingleHostReverseProxy(registry)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		r.Header.Del("Authorization")
		switch status := int(failure.Load()); {
		case user != "key" || password != "hunter2":
			w.WriteHeader(http.StatusForbidden)
		case status != 0:
			w.WriteHeader(status)
		default:
			proxy.ServeHTTP(w, r)
		}
	}))
	defer front.Close()
	p := serve(t, t.TempDir(), "--schedule", "off", "--brokers", b.Addr, "--fields", "user=actor.id|user|user_id",
		"--schema-registry", front.URL, "--schema-registry-user", "key", "--schema-registry-password", "hunter2")

	waitsBecause := func(reason string) {
		status := p.WaitStatus(reason, func(s api.Status) bool { return strings.Contains(s.Kafka.Error, reason) })
		if status.Rejected > 0 || status.Kafka.CaughtUp {
			t.Fatalf("while the registry %s, %d messages were rejected: %+v", reason, status.Rejected, status.Kafka)
		}
	}
	waitsBecause("answers 503")
	failure.Store(http.StatusUnauthorized)
	waitsBecause("refuses the credentials")
	failure.Store(0)
	status := p.WaitStatus("it has caught up", func(s api.Status) bool { return s.Kafka.CaughtUp && s.Kafka.Error == "" })

	want := []string{
		"0,zero,0", "avro,1,4.37", "avro,2,2", "avro,3,3", "feed,2,5",
		"json,電影,1", "plain,text,2", "protobuf,9780441013593,4.5", "referred,007,3.5",
	}
	for i := range want {
		want[i] += ",2021-01-29T07:01:00.123Z"
	}
	if got := storedLines(p); !slices.Equal(got, want) || status.Rejected != 2 {
		t.Errorf("stored %q,\nwant %q;\nrejected %s", got, want, p.Get("/v1/rejected", nil))
	}
	if strings.Contains(p.Log(), "hunter2") {
		t.Error("the log holds the password")
	}
}
