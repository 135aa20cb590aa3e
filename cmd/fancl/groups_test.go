package main

import (
	"strings"
	"testing"
)

func TestTheHelpPutsWhatMostPeopleNeedFirst(t *testing.T) {
	for command, inOrder := range map[string][]string{
		"--help":       {"Start here:", "\n  demo ", "\n  recommend ", "Operate a daemon:", "\n  backup ", "\n  version "},
		"serve --help": {"Most people need only these:", " --data DIR", " --feedback ", "\nAccess:", " --tls-cert ", "\nTraining:"},
	} {
		var help strings.Builder
		code := run(t.Context(), strings.Fields(command), nil, &help, &help)
		rest := help.String()
		for _, text := range inOrder {
			var found bool
			_, rest, found = strings.Cut(rest, text)
			if !found || code != exitSuccess {
				t.Fatalf("fancl %s lacks %q in its place:\n%s", command, text, help.String())
			}
		}
	}
}
