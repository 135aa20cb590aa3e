package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"fancl/internal/api"
)

func (p *process) KeptVersions() (versions []uint64) {
	var models api.Models
	p.Get("/v1/models", &models)
	for _, m := range models.Models {
		versions = append(versions, m.Version)
	}
	return versions
}

func TestAShardThatWasDownCatchesUpOnAllKeptModels(t *testing.T) {
	t.Parallel()
	lines := twoTastes(80)
	_, file := modelFile(t, lines)
	b := startBroker(t)
	b.Produce(lines...)
	set := newShardSet(t, b, 2, "--keep-models", "4")
	shards := set.Start()
	publish := []string{"publish", "--force", file}
	mustFancl(t, append(publish, "--server", shards[0].URL)...)

	for _, c := range []struct {
		missed  [][]string
		serving uint64
		kept    []uint64
	}{
		{missed: [][]string{publish, publish, publish}, serving: 4, kept: []uint64{4, 3, 2, 1}},
		{missed: [][]string{publish, publish, {"rollback", "4"}}, serving: 4, kept: []uint64{6, 5, 4, 3}},
		{missed: [][]string{{"rollback", "3"}, publish}, serving: 7, kept: []uint64{7, 6, 4, 3}},
	} {
		shards[1].Stop()
		for _, args := range c.missed {
			mustFancl(t, append(args, "--server", shards[0].URL)...)
		}
		shards[1] = shards[1].Restart()
		shards[1].Post("/v1/shards/sync?models=true", "", nil)
		for _, p := range shards {
			if kept := p.KeptVersions(); !slices.Equal(kept, c.kept) || p.Status().Model.Version != c.serving {
				t.Fatalf("after %v, %s keeps %v and serves %d", c.missed, p.URL, kept, p.Status().Model.Version)
			}
		}
		for _, version := range c.kept {
			target := fmt.Sprintf("/v1/recommend?user=%s&model=%d", set.User("u", 1), version)
			shards[1].Answers(http.StatusOK, fmt.Sprintf(`"model":%d`, version), http.MethodGet, target, "")
		}
		if strings.Count(shards[1].Log(), "serving the topic's model") > 1 {
			t.Errorf("it served replaced models on its way:\n%s", shards[1].Log())
		}
	}
}
