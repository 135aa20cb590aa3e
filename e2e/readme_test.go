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

// readmeCommands returns the lines of each shell block.
func readmeCommands(t *testing.T) (blocks [][]string) {
	readme, err := os.ReadFile("../README.md")
	must(t, err)
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)\n```").FindAllStringSubmatch(string(readme), -1) {
		blocks = append(blocks, strings.Split(regexp.MustCompile(`(?m) +#.*$`).ReplaceAllString(block[1], ""), "\n"))
	}
	return blocks
}

// The daemons listen on a free port, which takes the place of the README's.
func TestTheREADMEsCommandsWork(t *testing.T) {
	blocks := readmeCommands(t)
	if len(blocks) != 3 || len(blocks[0]) != 2 || len(blocks[1]) != 2 {
		t.Fatalf("the README should have two commands, two curls and a session: %q", blocks)
	}
	var daemon *process
	shell := func(dir, line string) *exec.Cmd {
		cmd := exec.Command("sh", "-c", line)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Setpgid: true}
		cmd.Env = append(command(t).Env, "FANCL_LISTEN=127.0.0.1:0", "NO_PROXY=*", "PATH="+filepath.Dir(binary(t))+":"+os.Getenv("PATH"))
		if daemon != nil {
			cmd.Args[2] = strings.ReplaceAll(line, "http://127.0.0.1:8080", daemon.URL)
			cmd.Env = append(cmd.Env, "FANCL_SERVER="+daemon.URL)
		}
		return cmd
	}
	start := func(dir, line string) {
		p := spawn(t, shell(dir, line))
		t.Cleanup(func() { // go run does not pass a signal on
			_ = syscall.Kill(-p.cmd.Process.Pid, syscall.SIGTERM)
			<-p.exited
		})
		daemon = p
		p.WaitReady()
	}
	run := func(dir, line string) string {
		r := finish(t, shell(dir, line))
		if r.Code != 0 {
			t.Fatalf("%s: %+v", line, r)
		}
		return r.Stdout
	}

	start("..", blocks[0][0])
	daemon.until("the demo shows a list", func() bool { return strings.Contains(daemon.Output(), "Personal list") })
	if ci, err := os.ReadFile("../.ci/run"); err != nil || !strings.Contains(string(ci), "\n"+blocks[0][1]+"\n") || !strings.Contains(daemon.Output(), "generated") {
		t.Errorf(".ci/run does not call %q, or the demo does not say that its data is generated", blocks[0][1])
	}
	if stored, list := run(".", blocks[1][0]), run(".", blocks[1][1]); !strings.Contains(stored, `"accepted":1`) || !strings.Contains(list, `"source":"model"`) || !strings.Contains(list, `"title":"The `) {
		t.Errorf("the curls give %s and %s", stored, list)
	}

	dir := filepath.Dir(writeFile(t, "ratings.csv", strings.ReplaceAll(asFile(twoTastes(50)), "\nu", "\n")))
	run("..", "GOBIN="+dir+" "+blocks[2][0])
	start(dir, strings.TrimSuffix(blocks[2][1], " &"))
	var last string
	for _, line := range blocks[2][2:] {
		last = run(dir, line)
	}
	if !strings.Contains(last, "Personal list") {
		t.Errorf("the session ends with %s", last)
	}
}
