//go:build browser

package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

func (b tab) expectCount(selector string, want int) {
	b.t.Helper()
	b.expect(fmt.Sprintf("document.querySelectorAll(%q).length", selector), fmt.Sprint(want))
}

func (b tab) expectOnScreen(selector string) {
	b.t.Helper()
	const script = "(r => r?.top > -1 && r.bottom < innerHeight + 1)(document.querySelector(%q)?.getBoundingClientRect())"
	b.expect(fmt.Sprintf(script, selector), "true")
}

func TestDashboardFindsUsersAndItemsAsPeopleTypeThem(t *testing.T) {
	t.Parallel()
	p := trainedDaemon(t)
	var events strings.Builder
	for item := range 30 {
		fmt.Fprintf(&events, `{"op":"item","item":"i%d","title":"Ocean's %d"}`+"\n", item, item)
	}
	events.WriteString(`{"user":"blank ","item":"i2","rating":2,"timestamp":"2020-06-15T12:00:00Z"}`)
	p.Post("/v1/ratings", events.String(), nil)
	b := openTab(t, p.URL)
	b.do(chromedp.EmulateViewport(375, 600))
	b.waitText("#top", "because of")

	b.submit("#user", "u1 ")
	b.waitText("#top-heading", "The list of u1 ·")
	b.expectOnScreen("#top li:nth-child(3)")
	b.expectCount("#rated li", 14)
	b.click("#rated-pane .more")
	b.expectCount("#rated li", 20)
	b.expectCount("#rated-pane .more", 0)
	b.click("#top button.link")
	b.expectOnScreen("#similar li")

	b.submit("#user", "blank ")
	b.waitText("#rated", "2020")
	b.do(chromedp.Reload())
	b.waitText("#rated", "2020")

	b.submit("#search", "ocean’s")
	b.expectCount("#matches li", 14)
	b.expectOnScreen("#matches li")
	b.expect("document.activeElement.id", "matches-heading") // so the next tab stop is the first match
	b.click("#matches-pane .more")
	b.expectCount("#matches li", 30)
	b.submit("#search", "i2")
	b.expectCount("#matches li", 1)
	b.expectCount(".explorer select, #matches select", 0) // an arrow key would change one
	b.click("#matches li > button")
	b.waitText("#store", "This replaces the 2")
}

func TestDashboardMakesOneRunOfADoubleClickAndFollowsIt(t *testing.T) {
	t.Parallel()
	p := trainedDaemon(t)
	b := openTab(t, p.URL+"#user=u1")
	b.waitText("#top", "because of")
	top := b.text("#top li:first-child button.link")
	p.Post("/v1/ratings", fmt.Sprintf(`{"user":"u1","item":%q,"rating":5}`, top), nil)

	b.eval("[1, 2].map(() => document.querySelector('#train').click())")
	b.waitText("#controls", "Run 2 published")
	b.waitText("#rated li:first-child", top)
	b.expect("performance.getEntriesByType('resource').filter(e => e.name.endsWith('/v1/train')).length", "1")
}

func TestDashboardOffersAReadKeyNoChanges(t *testing.T) {
	t.Parallel()
	p := trainedDaemon(t, "--api-key", "secret", "--read-key", "reader")
	p.Train()
	b := openTab(t, p.URL)
	b.waitText("#sign-in", "API key")
	b.submit("#key", "reader")
	b.waitText("#top", "because of")
	b.waitText("#models", "Serving")
	if buttons := b.text("#controls button, #models button, li > button"); buttons != "" {
		t.Errorf("a read key is offered %s", buttons)
	}
}

func TestDashboardShowsATestAndLeavesItAlone(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "placements.yaml", placementsFile)
	p := serve(t, t.TempDir(), "--feedback", "implicit", "--schedule", "off", "--placements", path, "--event-types", "view=1,purchase=5")
	var events strings.Builder
	const event = `{"user":"u%d","item":%q,"type":"purchase","revenue":12.5}` + "\n"
	for _, line := range twoTastes(40) {
		cells := strings.Split(line, ",")
		fmt.Fprintf(&events, `{"user":"old-%s","item":%q,"type":"view"}`+"\n", cells[0], cells[1])
		fmt.Fprintf(&events, `{"op":"item","item":%q,"categories":["mugs"],"attributes":{"price":5}}`+"\n", cells[1])
	}
	p.Post("/v1/ratings", events.String(), nil)
	p.Train()
	events.Reset()
	var listed int // a user who got a list
	for user := range 300 {
		var home list
		p.Get(fmt.Sprintf("/v1/recommend?placement=home&user=u%d", user), &home)
		fmt.Fprintf(&events, event, user, "i29")
		if len(home.ids()) > 0 {
			listed = user
			fmt.Fprintf(&events, event, user, home.ids()[0])
		}
	}
	p.Post("/v1/ratings", events.String(), nil)
	before := p.Get("/v1/results?placement=home", nil)

	b := openTab(t, fmt.Sprintf("%s#user=u%d", p.URL, listed))
	b.waitText("#results .lift.good", "+100% better")
	b.expectCount("#results .interval", 2)
	b.waitText("#rated", "purchase · revenue 12.50")
	b.waitText("#shown", "home · default · 3 items")
	b.submit("#placement", "home")
	b.waitText("#top-heading", "variant default")
	b.expectCount("#top li", 3)
	b.expectCount("#map > svg .listed", 3)
	b.expectCount("#map > svg .own.hue0", 2)
	b.look("results", 1320, "light")
	b.look("results-phone", 375, "light")

	b.submit("#filter", "prise < 9")
	b.waitText("#top-pane .warn", "price")
	b.submit("#filter", "price <")
	b.waitText("#top-pane .error", "filter")
	if after := p.Get("/v1/results?placement=home", nil); after != before {
		t.Errorf("the page's lookups changed the results from %s to %s", before, after)
	}
}
