package e2e

import (
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// process is a running fancl serve or fancl demo. The test's end kills it.
type process struct {
	URL  string // such as http://127.0.0.1:41234
	Data string // the data folder, if serve or launch started it
	Key  string // sent with each request; taken from --api-key

	t              testing.TB
	cmd            *exec.Cmd
	args           []string
	stdout, stderr lockedText
	exited         chan struct{}
	client         *http.Client
}

// serve starts a daemon on a free port, and waits until it is ready.
func serve(t testing.TB, data string, args ...string) *process {
	t.Helper()
	p := launch(t, data, args...)
	p.WaitReady()
	return p
}

// launch starts a daemon on a free port, and waits only until it answers probes.
func launch(t testing.TB, data string, args ...string) *process {
	t.Helper()
	p := spawn(t, command(t, append([]string{"serve", "--data", data, "--listen", "127.0.0.1:0"}, args...)...))
	p.Data = data
	p.args = args
	return p
}

var listeningLine = regexp.MustCompile(`"url":"([^"]+)".*"message":"(?:loading the store|listening)"`)

// spawn starts a prepared command, and waits until its log says where it listens.
func spawn(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, exited: make(chan struct{})}
	p.client = &http.Client{Timeout: patience, Transport: &http.Transport{MaxIdleConnsPerHost: 16}}
	keyFlag := slices.Index(cmd.Args, "--api-key")
	if keyFlag >= 0 {
		p.Key = cmd.Args[keyFlag+1]
	}
	cmd.Stdout = &p.stdout
	cmd.Stderr = &p.stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // ProcessState tells
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		expectNoRace(t, p.Log())
		if t.Failed() {
			log := p.Log()
			t.Logf("log of %v:\n%s", cmd.Args[1:], log[max(0, len(log)-6000):])
		}
	})
	p.until("it listens", func() bool {
		match := listeningLine.FindStringSubmatch(p.Log())
		if match != nil {
			p.URL = match[1]
		}
		return match != nil
	})
	return p
}

// until is eventually, but fails at once if the process ends first.
func (p *process) until(what string, condition func() bool) {
	p.t.Helper()
	eventually(p.t, what, func() bool {
		ended := p.Exited()
		holds := condition()
		if ended && !holds {
			p.t.Fatalf("fancl ended (%v) before %s", p.cmd.ProcessState, what)
		}
		return holds
	})
}

// WaitReady waits until /readyz answers 200.
func (p *process) WaitReady() {
	p.t.Helper()
	p.until("it is ready", func() bool {
		status, _, err := p.Try(http.MethodGet, "/readyz", "")
		return err == nil && status == http.StatusOK
	})
}

// WaitLog waits until the log holds text.
func (p *process) WaitLog(text string) {
	p.t.Helper()
	p.until("the log says "+text, func() bool { return strings.Contains(p.Log(), text) })
}

// Log returns the standard error so far.
func (p *process) Log() string { return p.stderr.String() }

// Output returns the standard output so far.
func (p *process) Output() string { return p.stdout.String() }

// Exited reports whether the process has ended.
func (p *process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Signal sends a signal, waits for the process to end, and returns its exit code.
func (p *process) Signal(signal os.Signal) int {
	p.t.Helper()
	_ = p.cmd.Process.Signal(signal) // fails only if it has ended already
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("fancl outlived %v", signal)
	}
	p.client.CloseIdleConnections()
	return p.cmd.ProcessState.ExitCode()
}

// Kill is kill -9.
func (p *process) Kill() { p.Signal(os.Kill) }

// Stop sends SIGTERM, and fails the test unless the exit is clean.
func (p *process) Stop() {
	p.t.Helper()
	if code := p.Signal(syscall.SIGTERM); code != 0 {
		p.t.Fatalf("exit code after SIGTERM = %d, want 0", code)
	}
}

// Restart kills the daemon if it still runs, and returns a ready one with the
// same folder and arguments, on another port.
func (p *process) Restart() *process {
	p.t.Helper()
	p.Kill()
	return serve(p.t, p.Data, p.args...)
}

// lockedText can be read while a process writes to it.
type lockedText struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *lockedText) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(b)
}

func (l *lockedText) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}
