package config

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the tables of docs/settings.md")

const (
	settingsPage = "../docs/settings.md"
	tablesMarker = "<!-- go generate ./config writes the rest of this page from the table of settings. -->\n"
)

func TestTheDocsListEverySetting(t *testing.T) {
	page, err := os.ReadFile(settingsPage)
	if err != nil {
		t.Fatal(err)
	}
	introduction, tables, found := strings.Cut(string(page), tablesMarker)
	switch {
	case !found:
		t.Fatalf("%s lacks the line %s", settingsPage, tablesMarker)
	case *update:
		if err := os.WriteFile(settingsPage, []byte(introduction+tablesMarker+markdownTables()), 0o644); err != nil {
			t.Fatal(err)
		}
	case tables != markdownTables():
		t.Errorf("%s is out of date: run go generate ./config", settingsPage)
	}
}

func markdownTables() string {
	var out strings.Builder
	defaults := Default()
	for _, section := range defaults.sections() {
		fmt.Fprintf(&out, "\n## %s\n\n| Key | Takes | Default | Meaning |\n|---|---|---|---|\n", section.title)
		for _, s := range section.settings {
			meaning := strings.NewReplacer("|", `\|`, "*", `\*`, "<", `\<`).Replace(s.help)
			fmt.Fprintf(&out, "| %s | %s | %s | %s |\n",
				code(key(s.name)), takes(s.value), code(s.value.shown), meaning)
		}
	}
	return out.String()
}

func takes(v value) string {
	if v.form == booleanForm {
		return "`true`, `false`"
	}
	return code(strings.ReplaceAll(v.form, "|", "`, `"))
}

func code(text string) string {
	if text == "" {
		return ""
	}
	return "`" + text + "`"
}

func TestTheExampleInTheDocsIsValid(t *testing.T) {
	page, err := os.ReadFile(settingsPage)
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(page), "```yaml\n")
	example, _, _ := strings.Cut(rest, "```")
	if c, err := load(t, example, nil); err != nil || c.Topic != "reviews" {
		t.Errorf("got %+v, error %v", c, err)
	}
}
