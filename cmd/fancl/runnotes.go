package main

import (
	"fmt"

	"fancl/internal/api"
)

// runNotes returns a sentence for each thing that a run left out, and for each way in which it simplified the model.
func runNotes(run api.Run) (notes []string) {
	left := run.LeftOut
	if left != nil && len(left.FirstStrays) > 0 && len(left.Limits) == 2 {
		const note = "Stray ratings left out: %d, outside %g..%g, such as %g by user %q for item %q. " +
			"Correct them, or set --scale."
		first := left.FirstStrays[0]
		notes = append(notes,
			fmt.Sprintf(note, left.Strays, left.Limits[0], left.Limits[1], first.Rating, first.User, first.Item))
	}
	if left != nil && len(left.FirstCrawlers) > 0 {
		notes = append(notes, fmt.Sprintf("Crawlers left out: %d, such as %q.", left.Crawlers, left.FirstCrawlers))
	}
	if run.Simplified != "" {
		notes = append(notes, "Simplified: "+run.Simplified+".")
	}
	if run.Lists.KeptNetwork {
		notes = append(notes, "The ranker keeps its last network, since a new one made clearly worse lists.")
	}
	return notes
}
