package format

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestNoPartOfATableIsReadInSilence(t *testing.T) {
	for kind, log := range map[string]string{
		"Delta":   "_delta_log/0.json",
		"Hudi":    ".hoodie/hoodie.properties",
		"Iceberg": "metadata/00001-a.gz.metadata.json",
	} {
		root := files{"table/" + log: "{}", "table/data/country=de/part-0": header + "a,x,1"}.folder(t)
		for _, folder := range []string{".", "table", "table/data", "table/data/country=de"} {
			path := filepath.Join(root, folder)
			if got := outcome(path, Options{}); !strings.HasPrefix(got, "[] error: this is a "+kind) {
				t.Errorf("%s of a %s table: %s", folder, kind, got)
			}
			if got := warnings(path, Options{Member: "part-*"}); !strings.Contains(got, "a "+kind+" table") {
				t.Errorf("files picked from %s of a %s table: the warnings are %q", folder, kind, got)
			}
		}
		file := filepath.Join(root, "table/data/country=de/part-0")
		if got := outcome(file, Options{}) + warnings(file, Options{}); !strings.HasPrefix(got, "[a/x/1]") || !strings.Contains(got, kind) {
			t.Errorf("a file of a %s table: %s", kind, got)
		}
	}
}

func TestOnlyTheFilesThatAStreamCommittedAreRead(t *testing.T) {
	added := func(name string) string { return `{"path":"s3a://old/place/day=1/` + name + `","action":"add"}` + "\n" }
	stream := files{
		"_spark_metadata/9.compact": "v1\n" + added("part-0"),
		"_spark_metadata/10":        "v1\n" + added("part-2"),
		"_spark_metadata/.11.tmp":   "v1\n" + added("part-1"),
		"country=de/part-0":         header + "a,x,1",
		"country=de/part-1":         header + "failed,x,1",
		"country=de/part-2":         header + "b,x,2",
	}
	root := stream.folder(t)
	for _, path := range []string{root, filepath.Join(root, "country=de"), fileOf(t, stream.zip(t))} {
		if got := outcome(path, Options{}); !strings.HasPrefix(got, "[a/x/1 b/x/2]") || !strings.Contains(got, "does not list (1)") {
			t.Errorf("%s: %s", path, got)
		}
	}
	stream["_spark_metadata/10"] = "v2\n"
	if got := outcome(stream.folder(t), Options{}); !strings.HasPrefix(got, "[] error: the stream's log") {
		t.Errorf("with a log of another version: %s", got)
	}
}
