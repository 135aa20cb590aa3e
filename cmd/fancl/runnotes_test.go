package main

import (
	"strings"
	"testing"

	"fancl/internal/api"
)

func TestRunNotesNameWhatWasLeftOut(t *testing.T) {
	run := api.Run{
		Simplified: "biases alone",
		LeftOut: &api.LeftOut{
			Strays:        1,
			Limits:        []float64{-5, 15},
			FirstStrays:   []api.Stray{{User: "ann", Item: "dune", Rating: 9999}},
			Crawlers:      1,
			FirstCrawlers: []string{"two\nlines"},
		},
	}
	notes := strings.Join(runNotes(run), " ")
	for _, want := range []string{"-5..15", `9999 by user "ann" for item "dune"`, `"two\nlines"`, "biases alone"} {
		if !strings.Contains(notes, want) {
			t.Errorf("%s is missing from: %s", want, notes)
		}
	}
	if runNotes(api.Run{}) != nil {
		t.Errorf("a plain run has the notes %q", runNotes(api.Run{}))
	}
}
