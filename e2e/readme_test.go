package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// shellBlocks returns the text of each sh block of a page.
func shellBlocks(t *testing.T, page string) []string {
	var blocks []string
	for _, match := range regexp.MustCompile("(?s)```sh(\n.*?)\n( *)```").FindAllStringSubmatch(readFile(t, page), -1) {
		block, indent := match[1], match[2]
		blocks = append(blocks, strings.ReplaceAll(block, "\n"+indent, "\n")[1:])
	}
	return blocks
}

// blockWith returns the first block that holds text.
func blockWith(t *testing.T, blocks []string, text string) string {
	t.Helper()
	for _, block := range blocks {
		if strings.Contains(block, text) {
			return block
		}
	}
	t.Fatalf("no sh block holds %q", text)
	return ""
}

// terminal runs a page's commands as a user would, but with the daemon on a free loopback port.
type terminal struct {
	t       *testing.T
	dir     string
	address string
}

func newTerminal(t *testing.T, dir string) terminal {
	binary(t)
	return terminal{t: t, dir: dir, address: freeAddress(t)}
}

// command prepares a shell in a process group of its own, which stopGroup ends.
func (term terminal) command(script string) *exec.Cmd {
	cmd := exec.Command("sh", "-e", "-c", strings.ReplaceAll(script, "127.0.0.1:8080", term.address))
	cmd.Dir = term.dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Env = append(command(term.t).Env,
		"FANCL_LISTEN="+term.address,
		"NO_PROXY=*",
		"PATH="+filepath.Dir(binary(term.t))+":"+os.Getenv("PATH"))
	return cmd
}

func stopGroup(cmd *exec.Cmd) { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }

// paste runs all the lines with no pause between them, and returns their output.
// Each must succeed. It then stops the one that was sent to the background, if any.
func (term terminal) paste(script string) string {
	term.t.Helper()
	const stopBackground = `trap '[ -z "$!" ] || { kill $!; wait $!; }' EXIT` + "\n"
	r := finish(term.t, term.command(stopBackground+script))
	if r.Code != 0 {
		term.t.Fatalf("exit code %d from\n%s\n%s%s", r.Code, script, r.Stdout, r.Stderr)
	}
	return r.Stdout
}

// folderWithRatings holds a ratings.csv whose users are 0 to 49.
func folderWithRatings(t *testing.T) string {
	ratings := strings.ReplaceAll(asFile(twoTastes(50)), "\nu", "\n")
	return filepath.Dir(writeFile(t, "ratings.csv", ratings))
}

// uncommented returns a line without its trailing comment.
func uncommented(line string) string {
	code, _, _ := strings.Cut(line, "#")
	return strings.TrimSpace(code)
}

func TestCICallsTheREADMEsTestCommand(t *testing.T) {
	_, second, _ := strings.Cut(shellBlocks(t, "../README.md")[0], "\n")
	test := uncommented(second)
	if !strings.HasPrefix(test, "go test") || !strings.Contains(readFile(t, "../.ci/run"), "\t"+test+"\n") {
		t.Errorf(".ci/run does not call %q", test)
	}
}

func TestTheREADMEsDemoWorks(t *testing.T) {
	t.Parallel()
	blocks := shellBlocks(t, "../README.md")
	term := newTerminal(t, "..")
	first, _, _ := strings.Cut(blocks[0], "\n")
	demo := spawn(t, term.command(first))
	t.Cleanup(func() { // go run does not pass a signal on
		stopGroup(demo.cmd)
		<-demo.exited
	})
	demo.until("the demo shows a list", func() bool { return strings.Contains(demo.Output(), "Personal list") })
	if !strings.Contains(demo.Output(), "generated") {
		t.Errorf("the demo does not say that its data is generated:\n%s", demo.Output())
	}

	answers := term.paste(blockWith(t, blocks, "curl"))
	for _, want := range []string{`"accepted":1`, `"source":"model"`, `"title":"The `} {
		if !strings.Contains(answers, want) {
			t.Errorf("the curls give %s, without %s", answers, want)
		}
	}
}

func TestTheREADMEsSessionWorksWhenPasted(t *testing.T) {
	t.Parallel()
	install, session, _ := strings.Cut(blockWith(t, shellBlocks(t, "../README.md"), "go install"), "\n")
	dir := folderWithRatings(t)
	newTerminal(t, "..").paste("GOBIN=" + dir + " " + install)
	if output := newTerminal(t, dir).paste("PATH=$PWD:$PATH\n" + session); !strings.Contains(output, "Personal list") {
		t.Errorf("the session prints %s", output)
	}
}
