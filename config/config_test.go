package config

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
)

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, file string, environ []string, args ...string) (Config, error) {
	t.Helper()
	path := writeFile(t, file)
	flags := pflag.NewFlagSet("test", pflag.ContinueOnError)
	AddFlags(flags)
	if err := flags.Parse(append(args, "--config", path)); err != nil {
		t.Fatal(err)
	}
	c, err := Load(flags, environ, nil)
	if err == nil {
		err = c.Validate()
	}
	return c, err
}

func TestAFlagBeatsAVariableBeatsTheFile(t *testing.T) {
	const file = `
topic: file
group: file
data: file
brokers: [a:1, b:2]
fields: {user: actor.id}
api_key: 007
retrain_share: 2%
scale: [0, 10]`
	environ := []string{"FANCL_TOPIC=variable", "FANCL_GROUP=variable", "FANCL_RETRAIN_INTERVAL=90s"}
	c, err := load(t, file, environ, "--topic", "flag")

	want := Default()
	want.Topic = "flag"
	want.Group = "variable"
	want.Data = "file"
	want.Brokers = []string{"a:1", "b:2"}
	want.Fields = map[string]string{"user": "actor.id"}
	want.APIKeys = []Secret{"007"}
	want.RetrainShare = 0.02
	want.RetrainInterval = 90 * time.Second
	want.Scale = &Scale{Low: 0, High: 10}
	if err != nil || !reflect.DeepEqual(c, want) {
		t.Errorf("got %+v, error %v", c, err)
	}
}

func TestTheVariablesOfKubernetesServicesAreIgnored(t *testing.T) {
	var environ []string
	for _, service := range []string{"FANCL", "FANCL_EX", "FANCL_KAFKA", "FANCL_REPLICA"} {
		for _, rest := range []string{
			"_PORT=tcp://10.0.0.11:8080", "_PORT_8080_TCP=tcp://10.0.0.11:8080", "_PORT_8080_TCP_PROTO=tcp",
			"_PORT_8080_TCP_PORT=8080", "_PORT_8080_TCP_ADDR=10.0.0.11", "_PORT_53_UDP=udp://10.0.0.11:53",
			"_SERVICE_HOST=10.0.0.11", "_SERVICE_PORT=8080", "_SERVICE_PORT_HTTP=8080",
		} {
			environ = append(environ, service+rest)
		}
	}
	c, err := Load(pflag.NewFlagSet("test", pflag.ContinueOnError), environ, []string{"sort", "export"})
	if err != nil || !reflect.DeepEqual(c, Default()) {
		t.Errorf("got %+v, error %v", c, err)
	}
}

func TestElementsOfAListInTheFileStayWhole(t *testing.T) {
	c, err := load(t, `
api_key: ["long-secret,x", &second y=z]
read_key:
  - a,b
fields: {user: "a,b=c", item: *second}
brokers: ["a:1,b:2"] # an address holds no comma`, nil)

	want := Default()
	want.APIKeys = []Secret{"long-secret,x", "y=z"}
	want.ReadKeys = []Secret{"a,b"}
	want.Fields = map[string]string{"user": "a,b=c", "item": "y=z"}
	want.Brokers = []string{"a:1", "b:2"}
	if err != nil || !reflect.DeepEqual(c, want) {
		t.Errorf("got %+v, error %v", c, err)
	}
}

func TestACommandsOwnFlagsAreFilledFromTheFile(t *testing.T) {
	flags := pflag.NewFlagSet("test", pflag.ContinueOnError)
	categories := flags.StringArray("category", nil, "")
	force := flags.Bool("force", false, "")
	CommandLineOnly(flags, "force")
	path := writeFile(t, "category: ['Food, Drink', Toys]\nforce: true")
	_, err := Load(flags, []string{"FANCL_CONFIG=" + path}, []string{"category", "force"})
	if err != nil || !slices.Equal(*categories, []string{"Food, Drink", "Toys"}) || *force {
		t.Errorf("categories %q, force %v, error %v", *categories, *force, err)
	}
}

func TestTheFileMayComeFromAnyEditor(t *testing.T) {
	const file = "# café\ntopic: avis\ndata: données\nfields:\n  user: who\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(file)
	for _, form := range []string{
		"\ufeff" + file,
		utf16,
		"```yaml\n" + file + "```\n",
		strings.ReplaceAll(file, "\n", "\r\n"),
		strings.ReplaceAll(file, "\n", "\r"),
		strings.ReplaceAll(file, " ", "\u00a0"),
	} {
		c, err := load(t, form, nil)
		if err != nil || c.Topic != "avis" || c.Data != "données" || c.Fields["user"] != "who" {
			t.Errorf("%q: %+v, error %v", form, c, err)
		}
	}
}

func TestMistakesAreRefusedByName(t *testing.T) {
	for file, want := range map[string]string{
		"shedule: off":           "did you mean schedule",
		"kafka:\n  topic: x":     `unknown key "kafka"`,
		"threads: many":          `line 1: threads: bad value "many"`,
		"schedule: nightly":      "cron line",
		"topic: a\ntopic: b":     "already set on line 1",
		"listen: 0.0.0.0:80":     "--insecure",
		"api_key: [a, null]":     "holds a null",
		"api_key: {a: b}":        "takes a list",
		"topic: [a, b]":          "single value",
		"fields: user":           "no pair",
		"api_key: “secret”":      "curly quotes",
		"api_key: [‘a’]":         "curly quotes",
		"fields:\n\tuser: who":   "not tabs",
		"role: replica":          "models_topic",
		"scale: 5..1":            "1..5",
		"kafka_password: secret": "kafka_sasl",
	} {
		if _, err := load(t, file, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
	for assignment, want := range map[string]string{
		"FANCL_BROKER=a:1": "FANCL_BROKERS",
		"FANCL_PORT=80":    "FANCL_LISTEN",
	} {
		if _, err := load(t, "", []string{assignment}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", assignment, err, want)
		}
	}
}

func TestSecretsComeFromFilesAndNeverPrint(t *testing.T) {
	keys := writeFile(t, "# rotated in May\r\nhunter2\r\n#\r\nhunter3\r\n")
	c, err := load(t, "", nil, "--api-key-file", keys, "--listen", ":80")
	asJSON, _ := json.Marshal(c)
	printed := fmt.Sprintf("%v %+v %#v %s", c, c, c, asJSON)
	if err != nil || !slices.Equal(c.APIKeys, []Secret{"hunter2", "hunter3"}) || strings.Contains(printed, "hunter") {
		t.Errorf("%s, error %v", printed, err)
	}
}

func TestTheExampleListsTheDefaults(t *testing.T) {
	uncommented := regexp.MustCompile(`(?m)^#(\w+:)`).ReplaceAllString(Example(), "$1")
	c, err := load(t, uncommented, nil)
	if err != nil || !reflect.DeepEqual(c, Default()) {
		t.Errorf("%+v, error %v", c, err)
	}
	for name := range c.table() {
		if !strings.Contains(uncommented, "\n"+key(name)+": ") {
			t.Errorf("%s is missing from the example", name)
		}
	}
}
