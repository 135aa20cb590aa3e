//go:build browser

package e2e

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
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
	noNames := chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, noNames)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := tab{t: t, ctx: ctx}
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
	return b.eval(fmt.Sprintf(`[...document.querySelectorAll(%q)]
		.filter(e => e.checkVisibility()).map(e => e.innerText ?? e.textContent).join('|')`, selector))
}

func (b tab) waitText(selector, want string) {
	b.t.Helper()
	b.t.Logf("waiting until %s shows %q", selector, want)
	eventually(b.t, selector+" shows "+want, func() bool { return strings.Contains(b.text(selector), want) })
}

func (b tab) waitGone(selector, text string) {
	b.t.Helper()
	eventually(b.t, selector+" no longer shows "+text, func() bool { return !strings.Contains(b.text(selector), text) })
}

// expect waits until a script gives a value.
func (b tab) expect(script, want string) {
	b.t.Helper()
	b.t.Logf("waiting until %s is %s", script, want)
	eventually(b.t, script+" is "+want, func() bool { return b.eval(script) == want })
}

// submit sets a field and sends its form.
func (b tab) submit(selector, value string) {
	b.t.Helper()
	b.eval(fmt.Sprintf("(e => { e.value = %q; e.form.requestSubmit() })(document.querySelector(%q))", value, selector))
}

// click aims at the element, not at its place, which a refresh of the page can move.
func (b tab) click(selector string) {
	b.t.Helper()
	script := fmt.Sprintf("(e => e?.checkVisibility() && e.ariaDisabled != 'true' && !e.click())(document.querySelector(%q))", selector)
	eventually(b.t, selector+" can be clicked", func() bool { return b.eval(script) == "true" })
}

// confirming does something that must ask first, gives the reply, and returns the question.
func (b tab) confirming(reply bool, action func()) string {
	b.t.Helper()
	b.eval(fmt.Sprintf("(window.asked = '', window.confirm = question => (window.asked = question, %v))", reply))
	action()
	question := b.eval("window.asked")
	if question == "" {
		b.t.Error("the page did not ask")
	}
	return question
}

// look checks that the page fits its width, cuts no label, and has the scheme's colours.
func (b tab) look(name string, width int64, scheme string) {
	b.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
	must(b.t, err)
	b.do(chromedp.EmulateViewport(width, 900))
	b.eval("document.querySelector('#about').replaceChildren()")
	b.waitText("#about", "up ") // the page is drawn again
	b.expect(`[...document.querySelectorAll('.charts text')].every(e => e.getBBox().x >= 0)`, "true")
	b.expect("document.documentElement.scrollWidth <= innerWidth", "true")
	light := b.eval("getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0] > 128")
	if (light == "true") != (scheme == "light") {
		b.t.Errorf("%s is not %s", name, scheme)
	}
	if *screenshots != "" {
		picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		must(b.t, err)
		must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o644))
	}
}

func TestDashboardFromEmptyToARollback(t *testing.T) {
	t.Parallel()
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
			title := "<b>" + cells[1] + "</b>"
			add(map[string]any{"op": "item", "item": cells[1] + markup, "title": title, "categories": []string{"<i>x"}})
		}
	}
	events = append(events, `{"user":"u"}`, `{"user":"typo","item":"x","rating":9999}`)
	p.Post("/v1/ratings", strings.Join(events, "\n"), nil)
	b.click("#train")
	b.waitText("#model-tile", "Version 1")
	b.waitText("#top", "because of")
	b.waitText("#similar-heading", "Similar to")
	b.waitText("#notices", "left out 1 stray rating")
	b.waitText("#rejects", "the item is missing")
	b.waitText("#map .key", "<i>x")
	if all := b.text(".explorer"); !strings.Contains(all, markup) || !strings.Contains(all, "</b> · <i>x") ||
		b.eval("document.querySelectorAll('main img, main b, main i').length + document.title") != "0fancl" {
		t.Errorf("markup did not stay text: %s", all)
	}

	top := b.text("#top li:first-child button.link")
	before := p.Status().Events
	b.click("#top li > button")
	b.waitText("#store", "This stores a rating")
	b.click("#store form > button")
	b.click("#top li > button")
	b.click("#store-choices button:last-child")
	b.waitText("#rated li:first-child", top)
	if stored := p.Status().Events - before; stored != 1 {
		t.Errorf("%d ratings were stored, of which one was cancelled", stored)
	}
	b.waitText("#training-tile", "1 change since")
	b.waitGone("#top button", top)
	b.waitText("#query-tile", "Idle") // the page's own lookups are no queries
	p.Top("u1")
	b.waitText("#query-tile", "of answers are fallbacks")
	b.do(chromedp.SendKeys(chromedp.CSS("#search"), "I12"))
	b.click("#find button")
	b.waitText("#matches", "<b>i12</b>")
	b.look("markup-phone", 375, "light")
	if b.eval("document.querySelector('#explorer').offsetTop < 600") != "true" {
		t.Error("on a phone the explorer does not start on the first screen")
	}

	b.click("#train")
	b.waitText("#model-tile", "Version 2")
	b.confirming(false, func() { b.click("#models tbody button") })
	b.look("two-models", 1320, "light")
	if p.Status().Training.Held {
		t.Error("a rollback that was declined took place")
	}
	b.confirming(true, func() { b.click("#models tbody button") })
	b.waitText("#notices", "Rolled back")
	if s := p.Status(); s.Model.Version != 1 || !s.Training.Held {
		t.Errorf("%+v", s)
	}
	b.click("#release")
	p.WaitStatus("the hold ends", func(s api.Status) bool { return !s.Training.Held })
	p.Stop()
	b.waitText("#offline", "does not answer")
}

func TestDashboardHasNoRatingsUnderImplicitFeedback(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--feedback", "implicit", "--schedule", "off")
	p.Post("/v1/ratings", asFile(twoTastes(40)), nil)
	p.Train()
	b := openTab(t, p.URL)
	b.waitText("#rated-heading", "Their events: ")
	b.waitText("#models", "Serving")
	b.waitText("#top", "Add")
	top := b.text("#top li:first-child button.link")
	b.click("#top li > button")
	b.click("#store-choices button")
	b.waitText("#rated li:first-child", top)
	b.submit("#search", top)
	b.click("#matches li > button")
	b.waitText("#store", "has it already")
	b.expect("document.querySelectorAll('#store-choices button').length", "0")
	b.click("#store form > button")
	if all := strings.ToLower(b.text("main") + b.text("svg text")); regexp.MustCompile("rating|rated|rmse").MatchString(all) {
		t.Errorf("the page speaks of ratings: %s", all)
	}
	b.look("implicit", 1320, "light")
}

func TestDashboardOfTheDemo(t *testing.T) {
	t.Parallel()
	p := startDemo(t)
	p.WaitModel(3) // the trickle keeps warm refits going
	b := openTab(t, p.URL)
	b.waitText("#ingest-tile", "Keeping up")
	b.waitText("#top small", "The ") // a reason names one of the user's items
	b.waitText("#model-tile", "Live NDCG@10")
	b.waitText("#model-tile", "Good and fresh")
	b.waitText("#map .key", "Their history")
	charts := b.eval("document.querySelectorAll('.charts svg').length")
	if charts != "6" || !p.Status().Training.Last.Warm {
		t.Errorf("%s charts are drawn; %+v", charts, p.Status().Training.Last)
	}
	b.look("demo", 1320, "light")
	b.look("demo-dark", 1320, "dark")
	b.look("demo-phone", 375, "dark")
}
