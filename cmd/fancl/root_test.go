package main

import (
	"os"
	"strings"
	"testing"
)

// runLine runs a command line in this process, and returns its exit code and all its output.
func runLine(t *testing.T, line string) (int, string) {
	var output strings.Builder
	code := run(t.Context(), strings.Fields(line), nil, &output, &output)
	return code, output.String()
}

func TestAMistypedFlagGetsASuggestion(t *testing.T) {
	for line, want := range map[string]string{
		"serve --borkers a:1":     "did you mean --brokers?",
		"serve --log_level=debug": "did you mean --log-level?",
		"serve -data=x":           "did you mean --data?",
		"status --JSON":           "did you mean --json?",
		"rollback --release":      "did you mean --release-hold?",
		"status --colour":         "unknown flag: --colour\n",
	} {
		if code, output := runLine(t, line); code != exitUsage || !strings.Contains(output, want) {
			t.Errorf("fancl %s: exit %d, %q; want %q", line, code, output, want)
		}
	}
}

func TestVersionIsAlsoAFlag(t *testing.T) {
	_, want := runLine(t, "version")
	if code, got := runLine(t, "--version"); code != exitSuccess || got != want {
		t.Errorf("exit %d, %q; want %q", code, got, want)
	}
}

func TestTheDocsListEveryCommand(t *testing.T) {
	page, err := os.ReadFile("../../docs/operations.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, command := range newRootCommand(&app{}, nil).Commands() {
		if !command.Hidden && !strings.Contains(string(page), "`fancl "+command.Name()) {
			t.Errorf("the table of commands in docs/operations.md lacks fancl %s", command.Name())
		}
	}
}
