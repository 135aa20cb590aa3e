//go:build browser

package e2e

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"fancl/internal/api"
)

var screenshots = flag.String("screenshots", "", "folder to save pictures of the dashboard in")

// tab is a page in headless Chromium.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(t *testing.T, url string) tab {
	t.Helper()
	ctx, cancel := contextWithPatience(t)
	t.Cleanup(cancel)
	// The browser resolves no name, so it reaches nothing but the daemon.
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox,
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(1320, 900), chromedp.Navigate(url))
	return b
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(b.t, chromedp.Do(b.ctx, steps...))
}

func (b tab) eval(script string) string {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script+")"))
	must(b.t, err)
	return result
}

func (b tab) text(selector string) string {
	b.t.Helper()
	return b.eval(fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText ?? e.textContent).join('|')", selector))
}

func (b tab) waitText(selector, want string) {
	b.t.Helper()
	b.t.Logf("waiting until %s shows %q", selector, want)
	eventually(b.t, selector+" shows "+want, func() bool { return strings.Contains(b.text(selector), want) })
}

// click aims at the element, not at its place, which a refresh of the page can move.
func (b tab) click(selector string) {
	b.t.Helper()
	eventually(b.t, selector+" can be clicked", func() bool {
		return b.eval(fmt.Sprintf("(e => e?.checkVisibility() && !e.click())(document.querySelector(%q))", selector)) == "true"
	})
}

// look checks that the page fits its width and has the scheme's colours.
func (b tab) look(name string, width int64, scheme string) {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
	must(b.t, err)
	b.do(chromedp.EmulateViewport(width, 900))
	uptime := b.text("#about")
	eventually(b.t, "the page is drawn again", func() bool { return b.text("#about") != uptime || uptime == "" })
	light := b.eval("getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0] > 128")
	if b.eval("document.documentElement.scrollWidth > innerWidth") == "true" || (light == "true") != (scheme == "light") {
		b.t.Errorf("%s scrolls sideways, or is not %s", name, scheme)
	}
	if *screenshots != "" {
		picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		must(b.t, err)
		must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o644))
	}
}

func TestDashboardFromEmptyToARollback(t *testing.T) {
	const markup = `<img src=x onerror="document.title='ran'">`
	p := serve(t, t.TempDir(), "--api-key", "secret", "--schedule", "off")
	b := openTab(t, p.URL)
	signIn := func(key string) {
		b.waitText("#sign-in", "API key")
		b.do(chromedp.SendKeys(chromedp.CSS("#key"), key))
		b.click("#sign-in button")
	}
	signIn("wrong")
	b.waitText("#sign-in-error", "key is wrong")
	signIn("secret")
	b.waitText("#model-tile", "No model yet")
	b.look("empty", 1320, "light")

	var events []string
	add := func(event map[string]any) {
		line, _ := json.Marshal(event)
		events = append(events, string(line))
	}
	for _, line := range twoTastes(40) {
		cells := strings.Split(line, ",")
		add(map[string]any{"user": cells[0] + markup, "item": cells[1] + markup, "rating": cells[2]})
		if cells[1] < "i2" {
			add(map[string]any{"op": "item", "item": cells[1] + markup, "title": "<b>" + cells[1] + "</b>", "categories": []string{"<i>x"}})
		}
	}
	p.Post("/v1/ratings", strings.Join(append(events, `{"user":"u"}`), "\n"), nil)
	b.click("#train")
	b.waitText("#model-tile", "Version 1")
	b.waitText("#top", "because of")
	b.waitText("#similar-heading", "Similar to")
	b.waitText("#rejects", "the item is missing")
	if all := b.text(".explorer"); !strings.Contains(all, markup) || !strings.Contains(all, "</b> · <i>x") ||
		b.eval("document.querySelectorAll('main img, main b, main i').length + document.title") != "0fancl" {
		t.Errorf("markup did not stay text: %s", all)
	}

	top := b.text("#top li:first-child button")
	b.eval("(s => { s.value = '5'; s.dispatchEvent(new Event('change')) })(document.querySelector('#top select'))")
	b.waitText("#rated li:first-child", top)
	if strings.Contains(b.text("#top button"), top) {
		t.Errorf("%s is rated, and still on the list", top)
	}
	b.look("markup-phone", 375, "light")

	b.click("#train")
	b.waitText("#model-tile", "Version 2")
	b.click("#models tbody button")
	b.waitText("#notices", "Rolled back")
	if s := p.Status(); s.Model.Version != 1 || !s.Training.Held {
		t.Errorf("%+v", s)
	}
	b.click("#release")
	p.WaitStatus("the hold ends", func(s api.Status) bool { return !s.Training.Held })
	p.Stop()
	b.waitText("#offline", "does not answer")
}

func TestDashboardOfTheDemo(t *testing.T) {
	p := startDemo(t)
	p.WaitModel(3) // the trickle keeps warm refits going
	b := openTab(t, p.URL)
	b.waitText("#ingest-tile", "Keeping up")
	b.waitText("#model-tile", "Good and fresh")
	b.waitText("#top", "because of The ")
	if charts := b.eval("document.querySelectorAll('figure svg').length"); charts != "5" || !p.Status().Training.Last.Warm {
		t.Errorf("%s charts are drawn; %+v", charts, p.Status().Training.Last)
	}
	b.look("demo", 1320, "light")
	b.look("demo-dark", 1320, "dark")
	b.look("demo-phone", 375, "dark")
}
