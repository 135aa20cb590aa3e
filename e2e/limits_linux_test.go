package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sys/unix"

	"fancl/internal/api"
)

// Limit sets a soft resource limit of the running process.
func (p *process) Limit(resource int, limit uint64) {
	p.t.Helper()
	must(p.t, unix.Prlimit(p.cmd.Process.Pid, resource, &unix.Rlimit{Cur: limit, Max: unix.RLIM_INFINITY}, nil))
}

// A cap on the size of files fails writes as a full disk does, and needs no mount.
func TestAFullDiskPausesIngestAndLosesNothing(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	lines := twoTastes(4000)
	b.Produce(lines[:800]...)
	p.WaitRatings(800)
	p.Train()
	p.Limit(unix.RLIMIT_FSIZE, uint64(p.Status().StoreBytes))
	b.Produce(lines[800:]...)
	p.WaitStatus("it pauses", func(s api.Status) bool {
		return strings.Contains(s.Paused, "free some space") && s.Kafka.Lag > 0
	})
	p.WaitLog("cannot write to the store")
	if p.Top("u1").Source != "model" {
		t.Error("it does not serve while paused")
	}
	p.Limit(unix.RLIMIT_FSIZE, unix.RLIM_INFINITY)
	s := p.WaitRatings(len(lines))
	if s.Events != int64(len(lines)) || s.Paused != "" || p.Restart().Status().Ratings != s.Ratings {
		t.Errorf("%+v", s)
	}
}

func TestAFullDiskRefusesHTTPWrites(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	file := asFile(twoTastes(1500))
	p.Limit(unix.RLIMIT_FSIZE, uint64(p.Status().StoreBytes))
	status, answer, _ := p.Try(http.MethodPost, "/v1/ratings", file)
	if status != 503 || !strings.Contains(answer, `"accepted":0`) || p.Status().Ratings != 0 {
		t.Fatalf("%d %s", status, answer)
	}
	p.Limit(unix.RLIMIT_FSIZE, unix.RLIM_INFINITY)
	p.WaitStatus("it resumes by itself", func(s api.Status) bool { return s.Paused == "" })
	p.Post("/v1/ratings", file, nil)
	if len(p.Restart().Ratings()) != 30_000 {
		t.Error("the second try is not stored whole")
	}
}

const memoryCap = 512 << 20

func TestOversizedInputIsRefusedUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	p.Limit(unix.RLIMIT_DATA, memoryCap)
	var bomb bytes.Buffer
	packer := gzip.NewWriter(&bomb)
	_, _ = io.WriteString(packer, "u,i,1\nu,j,1\n")
	for range 600 {
		_, _ = packer.Write(bytes.Repeat([]byte("x"), 1<<20))
	}
	packer.Close()
	pairs := `{"pairs":[` + strings.Repeat(`{"user":"u","item":"i"},`, 300_000) + `{}]}`
	var clients sync.WaitGroup
	for _, c := range []struct{ path, body, want string }{
		{"/v1/ratings", bomb.String(), "after gunzip"},
		{"/v1/ratings", `{"user":` + strings.Repeat("[", 500_000), "deeper than"},
		{"/v1/ratings", `{"user":"` + strings.Repeat("x", 20<<20), "longer than 1 MiB"},
		{"/v1/predict", pairs, "split the query"},
	} {
		for range 6 {
			clients.Go(func() {
				status, answer, err := p.Try(http.MethodPost, c.path, c.body)
				if err != nil || status == http.StatusTooManyRequests {
					return // a refusal may close the connection while the body is still on its way
				}
				if status/100 != 4 || !strings.Contains(answer, c.want) {
					t.Errorf("%.20q: %d %.200s", c.body, status, answer)
				}
			})
		}
	}
	clients.Wait()
	if status, answer, err := p.Try(http.MethodPost, "/v1/ratings", bomb.String()); status != 413 || p.Exited() {
		t.Errorf("afterwards: %d %s, error %v", status, answer, err)
	}
}

func TestABacklogOfTenMillionNeedsLittleMemory(t *testing.T) {
	t.Parallel()
	binary(t)
	const backlog = 10_000_000
	b := startBroker(t)
	producer := b.Client(kgo.MaxBufferedRecords(200_000))
	values := make([][]byte, 50_000)
	for i := range values {
		values[i] = fmt.Appendf(nil, "%d,%d,4", i%1000, i/1000)
	}
	for i := range backlog {
		producer.Produce(t.Context(), &kgo.Record{Value: values[i%len(values)]}, nil)
	}
	must(t, producer.Flush(t.Context()))
	p := launch(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	p.Limit(unix.RLIMIT_DATA, memoryCap)
	p.WaitReady()
	p.WaitStatus("it shows its lag", func(s api.Status) bool { return s.Kafka.Lag > 0 })
	if s := p.WaitRatings(len(values)); s.Events != backlog {
		t.Errorf("%+v", s)
	}
	p.WaitLog("compacted the store")
}
