package e2e

import (
	"fmt"
	"net/http"
	"os"
	"reflect"
	"strings"
	"testing"

	"fancl/internal/api"
)

const placementsFile = `
home:
  n: 3
  record: true
  variants:
    control: {share: 0.5, list: none}
`

// visitHome shows the placement to some users, who all buy one thing. Those who get a list also buy its first item.
// It returns how many those are.
func visitHome(p *process, users int) (listed int64) {
	p.Post("/v1/ratings", "user,item\na,1\nb,1\nc,2\nd,2\ne,3\nf,3\n", nil) // each shard needs an item to list
	var purchases strings.Builder
	const purchase = `{"user":"u%d","item":%q,"revenue":%d}` + "\n"
	for user := range users {
		var home list
		p.Get(fmt.Sprintf("/v1/recommend?placement=home&user=u%d", user), &home)
		fmt.Fprintf(&purchases, purchase, user, "other", 2)
		if len(home.ids()) > 0 {
			listed++
			fmt.Fprintf(&purchases, purchase, user, home.ids()[0], 5)
		}
	}
	p.Post("/v1/ratings", purchases.String(), nil)
	return listed
}

func expectHomeResults(p *process, users, listed int64) {
	p.t.Helper()
	var got api.Results
	text := p.Get("/v1/results?placement=home", &got)
	want := []api.VariantResults{
		{Variant: "control", Users: users - listed, Lists: users - listed, PerUser: api.PerUser{Events: 1, Revenue: 2}},
		{
			Variant: "default", Users: listed, Lists: listed, Clicks: listed, Revenue: 5 * float64(listed),
			PerUser: api.PerUser{Events: 2, Revenue: 7}, Lift: got.Variants[1].Lift,
		},
	}
	if !reflect.DeepEqual(got.Variants, want) || len(got.Warnings) > 0 || want[1].Lift.Revenue.Estimate != 2.5 {
		p.t.Errorf("%s\nwant %+v", text, want)
	}
}

func TestAPlacementRecordsItsListsAndJudgesItsTest(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "placements.yaml", placementsFile)
	p := serve(t, t.TempDir(), "--feedback", "implicit", "--schedule", "off", "--placements", path)
	listed := visitHome(p, 300)
	expectHomeResults(p, 300, listed)
	output := mustFancl(t, "results", "--server", p.URL)
	if !strings.Contains(output, "default wins over control in events and revenue per user.") {
		t.Error(output)
	}
	p.Answers(200, fmt.Sprintf(`fancl_placement_clicks{placement="home",variant="default"} %d`, listed), "GET", "/metrics", "")
	p.Answers(400, "give one of home", "GET", "/v1/results?placement=cart", "")

	must(t, os.WriteFile(path, []byte("cart:\n  n: none"), 0o600))
	p.WaitStatus("the refusal", func(s api.Status) bool { return strings.Contains(strings.Join(s.Warnings, ""), "line 2") })
	p.Answers(200, `"variant":"default"`, "GET", "/v1/trending?placement=home", "")
	must(t, os.WriteFile(path, []byte("cart: {record: true}"), 0o600))
	p.WaitStatus("the new file", func(s api.Status) bool { return len(s.Warnings) == 0 })
	p.Post("/v1/recommend/batch", `{"users": ["a", "b"], "placement": "cart"}`, nil)
	p.Stop()
	p.Restart().Answers(200, `"users":2,"lists":2`, "GET", "/v1/results?placement=cart", "")
}

func TestResultsAreGatheredAcrossShards(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "placements.yaml", placementsFile)
	shards := newShardSet(t, startBroker(t), 2, "--feedback", "implicit", "--placements", path).Start()
	listed := visitHome(shards[0], 300)
	for user := range 10 { // some are the other shard's, and it must not record them either
		preview, err := http.NewRequest(http.MethodGet, fmt.Sprintf("%s/v1/recommend?placement=home&user=u%d", shards[0].URL, user), nil)
		must(t, err)
		preview.Header.Set(api.PreviewHeader, "true")
		response, err := http.DefaultClient.Do(preview)
		must(t, err)
		must(t, response.Body.Close())
	}
	for _, p := range shards {
		expectHomeResults(p, 300, listed)
	}
	shards[1].Stop()
	shards[0].Answers(503, "shard 1", "GET", "/v1/results", "")
}
