package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"fancl/config"
	"fancl/internal/api"
	"fancl/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// testConfig is for a daemon on a free port, with a new data folder, that trains only when asked.
func testConfig(t *testing.T) config.Config {
	c := config.Default()
	c.Data = filepath.Join(t.TempDir(), "data")
	c.Listen = "127.0.0.1:0"
	c.Schedule = config.ScheduleOff
	return c
}

// logBuffer can be read while a daemon writes to it.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logBuffer) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// testDaemon is a ready daemon in this process. The test's end stops it.
type testDaemon struct {
	t    *testing.T
	url  string
	log  logBuffer
	stop func() error // returns the error of Run
}

func startDaemon(t *testing.T, c config.Config) *testDaemon {
	t.Helper()
	running := &testDaemon{t: t}
	d, err := New(c, zerolog.New(&running.log), "test")
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	urls := make(chan string, 1)
	ended := make(chan error, 1)
	go func() { ended <- d.Run(ctx, func(url string) { urls <- url }) }()
	running.stop = sync.OnceValue(func() error {
		cancel()
		return <-ended
	})
	t.Cleanup(func() { _ = running.stop() })

	for !strings.Contains(running.log.String(), "store loaded") {
		select {
		case err := <-ended:
			ended <- err
			t.Fatalf("the daemon ended with %v:\n%s", err, running.log.String())
		case <-time.After(time.Millisecond):
		}
	}
	running.url = <-urls
	return running
}

// call makes a request that must succeed, and decodes the answer unless answer is nil.
func (d *testDaemon) call(method, path, body string, answer any) {
	d.t.Helper()
	request, err := http.NewRequest(method, d.url+path, strings.NewReader(body))
	must(d.t, err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	must(d.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode/100 != 2 {
		d.t.Fatalf("%s %s: %s, %v: %s", method, path, response.Status, err, content)
	}
	if answer != nil {
		must(d.t, json.Unmarshal(content, answer))
	}
}

func (d *testDaemon) status() (status api.Status) {
	d.t.Helper()
	d.call(http.MethodGet, "/v1/status", "", &status)
	return status
}

// runToFailure returns the log and the error of a daemon that must not start.
func runToFailure(t *testing.T, c config.Config) (string, error) {
	t.Helper()
	var log logBuffer
	d, err := New(c, zerolog.New(&log), "test")
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	err = d.Run(ctx, nil)
	if err == nil {
		t.Fatalf("the daemon started:\n%s", log.String())
	}
	return log.String(), err
}

func TestAStopReleasesThePortAndTheStore(t *testing.T) {
	c := testConfig(t)
	first := startDaemon(t, c)
	first.call(http.MethodPost, "/v1/ratings", "ann,tea,5", nil)
	must(t, first.stop())
	if !strings.Contains(first.log.String(), `"stopped"`) {
		t.Errorf("the log does not say that it stopped:\n%s", first.log.String())
	}

	c.Listen = strings.TrimPrefix(first.url, "http://")
	status := startDaemon(t, c).status()
	if status.Ratings != 1 || status.Version != "test" || status.Training == nil || status.Kafka != nil {
		t.Errorf("after a restart: %+v", status)
	}
}

func TestAStopDuringTheLoadIsNoFailure(t *testing.T) {
	d, err := New(testConfig(t), zerolog.Nop(), "test")
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	must(t, d.Run(ctx, nil))
}

func TestASecondDaemonIsRefusedAndTheFirstGoesOn(t *testing.T) {
	c := testConfig(t)
	first := startDaemon(t, c)
	log, err := runToFailure(t, c)
	if !errors.Is(err, store.ErrLocked) || strings.Contains(log, "listening") {
		t.Errorf("on the same folder: %v\n%s", err, log)
	}

	samePort := testConfig(t)
	samePort.Listen = strings.TrimPrefix(first.url, "http://")
	if _, err := runToFailure(t, samePort); !strings.Contains(err.Error(), "--listen") {
		t.Errorf("on the same port: %v", err)
	}
	first.call(http.MethodPost, "/v1/ratings", "ann,tea,5", nil)
}

func TestTheOtherFeedbackNeedsASwitch(t *testing.T) {
	c := testConfig(t)
	first := startDaemon(t, c)
	first.call(http.MethodPost, "/v1/ratings", "ann,tea,5", nil)
	must(t, first.stop())

	c.Feedback = config.FeedbackImplicit
	for _, c.SwitchFeedback = range []string{"", config.FeedbackExplicit} {
		if _, err := runToFailure(t, c); !strings.Contains(err.Error(), "--switch-feedback implicit") {
			t.Errorf("with switch_feedback %q: %v", c.SwitchFeedback, err)
		}
	}
	c.SwitchFeedback = config.FeedbackImplicit
	if status := startDaemon(t, c).status(); status.Feedback != "implicit" || status.Ratings != 1 {
		t.Errorf("after the switch: %+v", status)
	}
}

func TestBadSettingsAreAllNamedBeforeAnythingIsOpened(t *testing.T) {
	c := testConfig(t)
	c.Penalty = "lasso"
	c.TLSCert = "cert.pem"
	_, err := New(c, zerolog.Nop(), "test")
	if err == nil || !strings.Contains(err.Error(), "penalty") || !strings.Contains(err.Error(), "tls_key") {
		t.Errorf("got %v", err)
	}
	if _, err := os.Stat(c.Data); err == nil {
		t.Error("the data folder was made")
	}
}

func TestGarbageGetsAFixedAmountOfRoom(t *testing.T) {
	for liveBytes, want := range map[uint64]int{0: 400, 95 << 20: 202, 1 << 30: 18, 1 << 40: 4} {
		if got := gcPercent(liveBytes, liveBytes); got != want {
			t.Errorf("gcPercent(%d) = %d, want %d", liveBytes, got, want)
		}
	}
	if got := gcPercent(400<<20, 1<<20); got != 11 {
		t.Errorf("a heap with few pointers gets %d", got)
	}
}
