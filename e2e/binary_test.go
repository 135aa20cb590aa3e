package e2e

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"fancl/e2e/internal/loopback"
)

// patience bounds every wait. It is long because a busy machine is no fault of the product.
const patience = 5 * time.Minute

var binaryDir string

func TestMain(m *testing.M) {
	// These tests wait for much of their time, so more of them run at once than there are cores. -parallel overrides this.
	_ = flag.Set("test.parallel", strconv.Itoa(2*runtime.GOMAXPROCS(0)))
	var err error
	binaryDir, err = os.MkdirTemp("", "fancl-e2e-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	os.RemoveAll(binaryDir)
	os.Exit(code)
}

// buildBinary builds fancl, unless FANCL_TEST_BINARY has the absolute path of one. That file must be called fancl.
var buildBinary = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("FANCL_TEST_BINARY"); path != "" {
		_, err := os.Stat(path)
		return path, err
	}
	if err := touchSources(); err != nil {
		return "", err
	}
	path := filepath.Join(binaryDir, "fancl")
	build := exec.Command("go", "build", "-o", path, "fancl/cmd/fancl")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return path, nil
})

// touchSources lists the module's folders. go test caches a result until a
// file that the test looked at changes, and cannot see what go build reads.
func touchSources() error {
	return filepath.WalkDir("..", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != ".." && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
}

// binary returns the path of fancl, built once for all tests.
func binary(t testing.TB) string {
	t.Helper()
	if testing.Short() {
		t.Skip("runs the real binary; skipped under -short")
	}
	path, err := buildBinary()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// command prepares fancl with args, free of the caller's settings for fancl and for the garbage collector.
func command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(binary(t), args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "FANCL_") || strings.HasPrefix(variable, "GOGC=")
	})
	return cmd
}

// expectNoRace fails the test if a binary that was built with -race has reported one.
func expectNoRace(t testing.TB, stderr string) {
	t.Helper()
	_, report, found := strings.Cut(stderr, "WARNING: DATA RACE")
	if found {
		t.Errorf("fancl has a data race:%.8000s", report)
	}
}

// result is what a finished command left.
type result struct {
	Code           int
	Stdout, Stderr string
}

// fancl runs a command to its end.
func fancl(t testing.TB, args ...string) result {
	t.Helper()
	return finish(t, command(t, args...))
}

// mustFancl runs a command that must succeed, and returns its standard output.
func mustFancl(t testing.TB, args ...string) string {
	t.Helper()
	r := fancl(t, args...)
	if r.Code != 0 {
		t.Fatalf("fancl %s: exit %d\n%s", strings.Join(args, " "), r.Code, r.Stderr)
	}
	return r.Stdout
}

// finish runs a prepared command to its end.
func finish(t testing.TB, cmd *exec.Cmd) result {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	watchdog := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
	_ = cmd.Wait() // the exit code tells
	if !watchdog.Stop() {
		t.Fatalf("%v did not end\n%s", cmd.Args, &stderr)
	}
	expectNoRace(t, stderr.String())
	return result{Code: cmd.ProcessState.ExitCode(), Stdout: stdout.String(), Stderr: stderr.String()}
}

// eventually waits until condition holds.
func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for pause := 2 * time.Millisecond; !condition(); pause = min(2*pause, 100*time.Millisecond) {
		select {
		case <-ctx.Done():
			t.Fatalf("gave up waiting until %s", what)
		case <-time.After(pause):
		}
	}
}

func contextWithPatience(t testing.TB) (context.Context, context.CancelFunc) {
	return context.WithTimeout(t.Context(), patience)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeFile returns the path of a new file.
func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

// freeAddress returns a loopback address on which nothing listens, and which no other test gets.
func freeAddress(t testing.TB) string {
	t.Helper()
	return loopback.Reserve(t)
}
