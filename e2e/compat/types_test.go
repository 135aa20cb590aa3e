//go:build compat

package compat

import (
	"strings"
	"testing"
)

func TestSendingTheReleasesHistoryAgainGivesItTypes(t *testing.T) {
	t.Parallel()
	skipTheFirstRelease(t)
	const history = `{"user":"ann","item":"p1","type":"view","timestamp":1700000000}
{"user":"ann","item":"p1","type":"purchase","timestamp":1700000000}
{"user":"ann","item":"p1","type":"purchase","timestamp":1700000001}`
	data := t.TempDir()
	old := serve(t, *released, data, "--feedback", "implicit", "--event-types", "view=1,purchase=8")
	old.post("/v1/ratings", history)
	old.stop()

	d := serve(t, *today, data, "--feedback", "implicit", "--event-types", "view=1,purchase=10")
	// A release that keeps no types leaves its weights as they were.
	if got := d.get("/v1/ratings?user=ann"); !strings.Contains(got, `"rating":17,`) && !strings.Contains(got, `"rating":21,`) {
		t.Errorf("the old events add up to %s", got)
	}
	d.post("/v1/ratings", history)
	if got := d.get("/v1/ratings?user=ann"); !strings.Contains(got, `"rating":21,`) {
		t.Errorf("the events add up to %s", got)
	}
	if got := d.get("/v1/ratings?user=ann&events=true"); strings.Count(got, `"type"`) != 3 || !strings.Contains(got, `"total":3`) {
		t.Errorf("the events are %s", got)
	}
}
