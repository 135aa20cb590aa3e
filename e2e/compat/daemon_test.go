//go:build compat

package compat

import (
	"encoding/json"
	"flag"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// These helpers know a binary only from the outside, as they run old ones too.

var (
	released = flag.String("released", "", "`path` of a release's binary")
	commit   = flag.String("commit", "", "the `hash` of that release")
	today    = flag.String("today", "", "`path` of the binary under test")
)

// patience bounds every wait. It is long because a busy machine is no fault of the product.
const patience = 3 * time.Minute

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// command prepares a binary with an empty environment, so that no FANCL_* variable reaches it.
func command(t *testing.T, binary string, args ...string) *exec.Cmd {
	t.Helper()
	if binary == "" {
		t.Fatal("no binary was given: run scripts/test-compat")
	}
	cmd := exec.CommandContext(t.Context(), binary, args...)
	cmd.Env = []string{}
	return cmd
}

// output runs a command that must succeed, and returns its standard output.
func output(t *testing.T, binary string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := command(t, binary, args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd.Args, err, &stderr)
	}
	return string(stdout)
}

// daemon is a running fancl serve. The test's end kills it.
type daemon struct {
	t       *testing.T
	cmd     *exec.Cmd
	url     string
	logPath string
}

var listeningLine = regexp.MustCompile(`"url":"([^"]+)".*"message":"listening"`)

// serve starts a daemon that trains only when asked, and waits until it is ready.
func serve(t *testing.T, binary, data string, flags ...string) *daemon {
	t.Helper()
	args := []string{"serve", "--data", data, "--listen", "127.0.0.1:0", "--schedule", "off"}
	return start(t, command(t, binary, append(args, flags...)...))
}

// restart stops a daemon and starts it again. Lists and explanations lag other users' events
// for a moment, but not after a start, so the new daemon's answers can be held against others.
func (d *daemon) restart() *daemon {
	d.t.Helper()
	d.stop()
	return start(d.t, command(d.t, d.cmd.Path, d.cmd.Args[1:]...))
}

func start(t *testing.T, cmd *exec.Cmd) *daemon {
	t.Helper()
	d := &daemon{t: t, cmd: cmd, logPath: filepath.Join(t.TempDir(), "log")}
	log, err := os.Create(d.logPath)
	must(t, err)
	defer log.Close()
	d.cmd.Stderr = log
	must(t, d.cmd.Start())
	t.Cleanup(func() {
		_ = d.cmd.Wait() // the end of the test's context has killed it
		if t.Failed() {
			t.Logf("log of %v:\n%s", d.cmd.Args, d.log())
		}
	})
	d.waitUntil("it listens", func() bool { return listeningLine.MatchString(d.log()) })
	d.url = listeningLine.FindStringSubmatch(d.log())[1]
	d.waitUntil("it is ready", func() bool {
		code, _ := d.try(http.MethodGet, "/readyz", "")
		return code == http.StatusOK
	})
	return d
}

func (d *daemon) log() string {
	text, err := os.ReadFile(d.logPath)
	must(d.t, err)
	return string(text)
}

func (d *daemon) waitUntil(what string, condition func() bool) {
	d.t.Helper()
	deadline := time.Now().Add(patience)
	for !condition() {
		exited := strings.Contains("\n"+d.log(), "\nfancl: ")
		if exited || time.Now().After(deadline) {
			d.t.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// expectSoon waits until compare finds no difference, as lists lag other users' events for a moment.
func (d *daemon) expectSoon(when string, compare func() []string) {
	d.t.Helper()
	const longestLag = 30 * time.Second
	deadline := time.Now().Add(longestLag)
	var found []string
	d.waitUntil("its answers have settled", func() bool {
		found = compare()
		return len(found) == 0 || time.Now().After(deadline)
	})
	report(d.t, when, found)
}

// stop asks the daemon to shut down, and waits for a clean exit.
func (d *daemon) stop() {
	d.t.Helper()
	must(d.t, d.cmd.Process.Signal(syscall.SIGTERM))
	must(d.t, d.cmd.Wait())
}

func (d *daemon) try(method, path, body string) (code int, answer string) {
	d.t.Helper()
	request, err := http.NewRequest(method, d.url+path, strings.NewReader(body))
	must(d.t, err)
	response, err := (&http.Client{Timeout: patience}).Do(request)
	must(d.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	must(d.t, err)
	return response.StatusCode, string(content)
}

// call makes a request that must succeed.
func (d *daemon) call(method, path, body string) string {
	d.t.Helper()
	code, answer := d.try(method, path, body)
	if code/100 != 2 {
		d.t.Fatalf("%s %s: %d %s", method, path, code, answer)
	}
	return answer
}

func (d *daemon) get(path string) string {
	d.t.Helper()
	return d.call(http.MethodGet, path, "")
}

func (d *daemon) post(path, body string) string {
	d.t.Helper()
	return d.call(http.MethodPost, path, body)
}

// status is the part of /v1/status that tells what a store holds.
type status struct {
	Ratings, Users, Items, Events, Rejected int
	Model                                   struct{ Version int }
	Training                                struct{ Held bool }
	Kafka                                   struct {
		Gaps       []string
		Partitions []struct{ Partition, Offset int }
	}
}

func (d *daemon) status() status {
	d.t.Helper()
	var s status
	must(d.t, json.Unmarshal([]byte(d.get("/v1/status")), &s))
	return s
}

// trainingRun is the answer to a request to train.
type trainingRun struct {
	Published, Warm bool
	Model           int
}

// train runs a fit that must be published.
func (d *daemon) train() trainingRun {
	d.t.Helper()
	var run trainingRun
	answer := d.post("/v1/train?wait=true", "")
	must(d.t, json.Unmarshal([]byte(answer), &run))
	if !run.Published {
		d.t.Fatalf("the run was not published: %s", answer)
	}
	return run
}
