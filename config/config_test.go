package config

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
)

func load(t *testing.T, file string, environ []string, args ...string) (Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "fancl.yaml")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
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
	c, err := load(t, "topic: file\ngroup: file\ndata: file\nbrokers: [a:1, b:2]\nfields: {user: actor.id}\napi_key: 007\nretrain_share: 2%\nscale: [0, 10]",
		[]string{"FANCL_TOPIC=variable", "FANCL_GROUP=variable", "FANCL_SERVICE_HOST=ignored", "FANCL_RETRAIN_INTERVAL=90s"}, "--topic", "flag")
	want := Default()
	want.Topic, want.Group, want.Data, want.Brokers, want.Fields = "flag", "variable", "file", []string{"a:1", "b:2"}, map[string]string{"user": "actor.id"}
	want.APIKeys, want.RetrainShare, want.RetrainInterval, want.Scale = []Secret{"007"}, 0.02, 90*time.Second, &Scale{0, 10}
	if err != nil || !reflect.DeepEqual(c, want) {
		t.Errorf("got %+v, error %v", c, err)
	}
}

func TestTheFileMayComeFromAnyEditor(t *testing.T) {
	const file = "# café\ntopic: avis\ndata: données\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(file)
	for _, form := range []string{"\ufeff" + file, strings.ReplaceAll(file, "\n", "\r\n"), strings.ReplaceAll(file, "\n", "\r"), utf16, strings.ReplaceAll(file, ": ", ":\u00a0")} {
		if c, err := load(t, form, nil); err != nil || c.Topic != "avis" || c.Data != "données" {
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
		"role: replica":          "models_topic",
		"scale: 5..1":            "1..5",
		"kafka_password: secret": "kafka_sasl",
	} {
		if _, err := load(t, file, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
	if _, err := load(t, "", []string{"FANCL_BROKER=a:1"}); err == nil || !strings.Contains(err.Error(), "FANCL_BROKERS") {
		t.Errorf("a mistyped variable gives %v", err)
	}
}

func TestSecretsComeFromFilesAndNeverPrint(t *testing.T) {
	keys := filepath.Join(t.TempDir(), "keys")
	if err := os.WriteFile(keys, []byte("hunter2\r\nhunter3\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := load(t, "", nil, "--api-key-file", keys, "--listen", ":80")
	asJSON, _ := json.Marshal(c)
	if printed := fmt.Sprintf("%v %+v %#v %s", c, c, c, asJSON); err != nil || !reflect.DeepEqual(c.APIKeys, []Secret{"hunter2", "hunter3"}) || strings.Contains(printed, "hunter") {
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
