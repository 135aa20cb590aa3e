package config

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

func (c *Config) shardsSection() section {
	return section{title: "Shards", settings: []setting{
		{"shards", commaList(&c.Shards, "URL,...", parseShardURL),
			"URL of each shard, in the same order on all; each keeps a share of the users"},
		{"shard", optionalCount(&c.Shard), "Which of the shards this daemon is, from 0"},
		{"shards-ca", text(&c.ShardsCA, "FILE"),
			"PEM certificates that vouch for the other shards, in place of the system's"},
	}}
}

func (c *Config) validateShards() error {
	count := len(c.Shards)
	switch {
	case count == 0 && (c.Shard != nil || c.ShardsCA != ""):
		return errors.New("shard and shards_ca need shards: list every shard's URL")
	case count == 0:
		return nil
	case c.Shard == nil:
		return fmt.Errorf("shards needs shard: say which of them this daemon is, from 0 to %d", count-1)
	case *c.Shard < 0 || *c.Shard >= count:
		return fmt.Errorf("shard is %d, and shards lists %d: use a number from 0 to %d", *c.Shard, count, count-1)
	case len(c.Brokers) == 0 || c.ModelsTopic == "":
		return errors.New("shards needs brokers and models_topic: a shard gets its users and its models from Kafka")
	}
	return nil
}

func parseShardURL(text string, before []string) (string, error) {
	var base string
	if err := serverURL(&base).set(text); err != nil {
		return "", err
	}
	parts, err := url.Parse(base)
	if err != nil || parts.User != nil || strings.ContainsAny(base, "?#") {
		return "", errors.New("use URLs with no user, password or query, such as http://10.0.0.1:8080")
	}
	if slices.Contains(before, base) {
		return "", fmt.Errorf("%s is listed twice: give each shard its own URL", base)
	}
	return base, nil
}

// optionalCount is a whole number from 0, or nil if it is not given.
func optionalCount(field **int) value {
	return parsed(field, "N", "", func(s string) (*int, error) {
		if s == "" {
			return nil, nil
		}
		n := new(int)
		return n, count(n, 0).set(s)
	})
}
