package config

import (
	"slices"
	"strings"
	"testing"
)

func TestShardsAreReadFromEverySource(t *testing.T) {
	const kafka = "brokers: [kafka:9092]\nmodels_topic: models\n"
	check := func(c Config, err error) {
		t.Helper()
		if err == nil {
			err = c.Validate()
		}
		if err != nil || !slices.Equal(c.Shards, []string{"http://a:8080", "https://b"}) || *c.Shard != 0 {
			t.Errorf("shards %v, error %v", c.Shards, err)
		}
	}
	check(load(t, kafka+"shards: [a:8080, 'https://b/']\nshard: 0\n", nil))
	check(load(t, kafka, []string{"FANCL_SHARDS=http://a:8080,https://b", "FANCL_SHARD=0"}))
	check(load(t, kafka, nil, "--shards", "http://a:8080", "--shards", "https://b", "--shard", "0"))
}

func TestBadSettingsOfShardsNameTheirCause(t *testing.T) {
	for flags, cause := range map[string]string{
		"--shard 0":                           "need shards",
		"--shards a,b":                        "needs shard",
		"--shards a,b --shard 2":              "from 0 to 1",
		"--shards a,b --shard=-1":             "0 or more",
		"--shards a,b --shard 1":              "models_topic",
		"--shards a,http://a/ --shard 1":      "listed twice",
		"--shards a,ftp://b --shard 1":        "use a URL",
		"--shards a,http://b/?x=1 --shard 1":  "or query",
		"--shards a,http://me:pw@b --shard 1": "no user, password",
	} {
		c, err := load(t, "", nil, strings.Fields(flags)...)
		if err == nil {
			err = c.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", flags, err, cause)
		}
	}
}
