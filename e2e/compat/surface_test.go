//go:build compat

package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"fancl/internal/testutil/broker"
)

// surface is what a program can rely on in one binary, as sentences that can be compared.
type surface struct {
	offers  map[string]bool    // such as "fancl serve --data"; a later binary keeps each
	demands map[string]string  // a required input, and the offer that it is part of; a later binary adds none
	maxima  map[string]float64 // an input's upper limit; a later binary lowers none
}

func newSurface() *surface {
	return &surface{offers: map[string]bool{}, demands: map[string]string{}, maxima: map[string]float64{}}
}

func (s *surface) offer(format string, args ...any) { s.offers[fmt.Sprintf(format, args...)] = true }

// breaks lists the ways in which a program written against s would fail with later.
func (s *surface) breaks(later *surface) []string {
	var found []string
	for offer := range s.offers {
		if !later.offers[offer] {
			found = append(found, "gone: "+offer)
		}
	}
	for input, parent := range later.demands {
		if s.offers[parent] && s.demands[input] == "" {
			found = append(found, "now required: "+input)
		}
	}
	for input, maximum := range later.maxima {
		before, limited := s.maxima[input]
		if s.offers[input] && (!limited || maximum < before) {
			found = append(found, fmt.Sprintf("now limited to %g: %s", maximum, input))
		}
	}
	slices.Sort(found)
	return found
}

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][\w-]*)  +[A-Z]`)
	flagLine    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)(?: (\S+))?`)
	settingLine = regexp.MustCompile(`(?m)^#(\w+): (.*)$`)
	typeLine    = regexp.MustCompile(`(?m)^# TYPE (fancl_\w+) (\w+)$`)
	seriesLine  = regexp.MustCompile(`(?m)^(fancl_\w+)(\{.*\})? \S+$`)
	labelName   = regexp.MustCompile(`[{,](\w+)="`)
)

// addCommands adds a command, its flags and its subcommands, as its help lists them.
func (s *surface) addCommands(t *testing.T, binary string, words ...string) {
	help := output(t, binary, append(slices.Clone(words), "--help")...)
	s.addHelp(strings.Join(append([]string{"fancl"}, words...), " "), help)
	_, rest, _ := strings.Cut(help, "\nUsage:")
	for _, match := range commandLine.FindAllStringSubmatch(rest, -1) {
		if match[1] != "fancl" && match[1] != "help" {
			s.addCommands(t, binary, append(slices.Clone(words), match[1])...)
		}
	}
}

func (s *surface) addHelp(command, help string) {
	s.offer("%s", command)
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		short, long, form := match[1], match[2], match[3]
		if form == "" {
			s.offer("%s %s, with no value", command, long)
		} else {
			s.offer("%s %s", command, long)
		}
		if short != "" {
			s.offer("%s %s, for %s", command, short, long)
		}
		if strings.Contains(form, "|") {
			for choice := range strings.SplitSeq(form, "|") {
				s.offer("%s %s %s", command, long, choice)
			}
		}
	}
}

// addSettings adds the keys and defaults that fancl config prints.
func (s *surface) addSettings(example string) {
	for _, match := range settingLine.FindAllStringSubmatch(example, -1) {
		s.offer("setting %s, by default %s", match[1], match[2])
	}
}

// addMetrics adds the types of fancl's metrics, and the names of their labels.
func (s *surface) addMetrics(exposition string) {
	for _, match := range typeLine.FindAllStringSubmatch(exposition, -1) {
		s.offer("metric %s, a %s", match[1], match[2])
	}
	for _, series := range seriesLine.FindAllStringSubmatch(exposition, -1) {
		for _, label := range labelName.FindAllStringSubmatch(series[2], -1) {
			s.offer("metric %s, by %s", series[1], label[1])
		}
	}
}

// addAnswer adds the fields of a JSON answer, with their types. They may be more than the spec lists.
func (s *surface) addAnswer(source, answer string) {
	var value any
	if json.Unmarshal([]byte(answer), &value) == nil {
		s.addValue(source+" gave ", value)
	}
}

func (s *surface) addValue(path string, value any) {
	switch value := value.(type) {
	case nil:
	case map[string]any:
		for name, field := range value {
			s.addValue(path+"."+name, field)
		}
	case []any:
		for _, element := range value {
			s.addValue(path+"[]", element)
		}
	default:
		s.offer("%s, a %T", path, value)
	}
}

// surfaceOf asks a binary for its surface. The requests come from the release's spec.
func surfaceOf(t *testing.T, binary string, requests []string) *surface {
	s := newSurface()
	s.addCommands(t, binary)
	s.addSettings(output(t, binary, "config"))

	b := broker.Start(t)
	d := serve(t, binary, t.TempDir(), "--brokers", b.Addr)
	live(d, b)
	// From the second release on, lists are scored on new events, and some figures appear only after that.
	d.waitUntil("the latest events are scored", func() bool {
		metrics := d.get("/metrics")
		return !strings.Contains(metrics, "fancl_live_asks") || strings.Contains(metrics, "fancl_live_ndcg")
	})
	s.addSpec(t, d.get("/openapi.yaml"))
	for _, request := range requests {
		asked := request
		if strings.HasPrefix(request, "/v1/explain") {
			// Only an item near the top of the list is sure to have something that speaks for it.
			asked = "/v1/explain?user=u0&item=" + d.items("/v1/recommend?user=u0")[0].Item
		}
		code, answer := d.try("GET", asked, "")
		s.offer("GET %s gave status %d", request, code)
		s.addAnswer("GET "+request, answer)
	}
	for _, args := range [][]string{{"status"}, {"models"}, {"recommend", "u0"}} {
		answer := output(t, binary, append(args, "--json", "--server", d.url)...)
		s.addAnswer("fancl "+args[0]+" --json", answer)
	}
	s.addMetrics(d.get("/metrics"))
	return s
}

func TestProgramsWrittenAgainstTheReleaseKeepWorking(t *testing.T) {
	t.Parallel()
	requests := queriesIn(t, serve(t, *released, t.TempDir()).get("/openapi.yaml"))
	before := surfaceOf(t, *released, requests)
	after := surfaceOf(t, *today, requests)
	for _, broken := range before.breaks(after) {
		t.Error(broken)
	}

	// A change in the form of the help or the metrics must not empty the comparison.
	offers := slices.Collect(maps.Keys(before.offers))
	for _, kind := range []string{"fancl serve --", "setting ", "POST /v1/", "GET /v1/status gave .", "metric "} {
		if !slices.ContainsFunc(offers, func(offer string) bool { return strings.HasPrefix(offer, kind) }) {
			t.Errorf("nothing that starts with %q was found in the release", kind)
		}
	}
	t.Logf("the release offers %d things, and today's binary %d", len(before.offers), len(after.offers))
}

// Each row changes one text of the release, as a careless commit might.
func TestTheComparisonFindsEachKindOfBreak(t *testing.T) {
	t.Parallel()
	d := serve(t, *released, t.TempDir())
	texts := map[string]string{
		"help":     output(t, *released, "serve", "--help"),
		"settings": output(t, *released, "config"),
		"spec":     d.get("/openapi.yaml"),
		"status":   d.get("/v1/status"),
		"metrics":  d.get("/metrics"),
	}
	read := func(texts map[string]string) *surface {
		s := newSurface()
		s.addHelp("fancl serve", texts["help"])
		s.addSettings(texts["settings"])
		s.addSpec(t, texts["spec"])
		s.addAnswer("GET /v1/status", texts["status"])
		s.addMetrics(texts["metrics"])
		return s
	}
	before := read(texts)
	for _, row := range []struct{ text, from, to, want string }{
		{"help", "--robust ", "--sturdy ", "gone: fancl serve --robust"},
		{"help", "continue|stop", "continue|halt", "gone: fancl serve --on-gap stop"},
		{"settings", "#topic: ratings", "#topic: events", "gone: setting topic"},
		{"spec", "/v1/similar:", "/v1/alike:", "gone: GET /v1/similar"},
		{"spec", "name: include_rated,", "name: include_rated, required: true,", "now required: GET /v1/recommend"},
		{"spec", "maximum: 100000,", "maximum: 1000,", "now limited to 1000: GET /v1/recommend"},
		{"spec", "maxItems: 10000", "maxItems: 2", "now limited to 2: "},
		{"spec", "bytes_after: {type: integer}", "bytes_after: {type: string}", "gone: POST /v1/compact answers"},
		{"status", `"store_bytes"`, `"size"`, "gone: GET /v1/status gave .store_bytes"},
		{"metrics", "fancl_store_users", "fancl_users", "gone: metric fancl_store_users"},
		{"metrics", `role="`, `part="`, "gone: metric fancl_build_info, by role"},
	} {
		changed := maps.Clone(texts)
		changed[row.text] = strings.ReplaceAll(texts[row.text], row.from, row.to)
		found := strings.Join(before.breaks(read(changed)), "\n")
		if !strings.Contains(found, row.want) {
			t.Errorf("with %q for %q, want %q among:\n%s", row.to, row.from, row.want, found)
		}
	}
}
