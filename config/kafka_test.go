package config

import (
	"strings"
	"testing"
)

func TestKafkaSettingsThatGoTogether(t *testing.T) {
	oauth := func(c *Config) {
		c.KafkaSASL = saslOAuth
		c.KafkaTokenURL = "https://login.example.com/token"
		c.KafkaClientID = "fancl"
		c.KafkaClientSecret = "secret"
	}
	for name, test := range map[string]struct {
		change  func(*Config)
		refusal string
	}{
		"OAuth":                    {oauth, ""},
		"MSK":                      {func(c *Config) { c.KafkaSASL = saslMSK }, ""},
		"OAuth with no client":     {func(c *Config) { c.KafkaSASL = saslOAuth }, "needs kafka_token_url"},
		"OAuth with a user":        {func(c *Config) { oauth(c); c.KafkaUser = "ann" }, "kafka_user"},
		"a scope without OAuth":    {func(c *Config) { c.KafkaScope = "kafka" }, "need kafka_sasl: oauthbearer"},
		"a region without MSK":     {func(c *Config) { c.KafkaRegion = "eu-west-1" }, "aws-msk-iam"},
		"items in the event topic": {func(c *Config) { c.ItemsTopic = c.Topic }, "must all differ"},
		"fields of no topic": {
			func(c *Config) { c.ItemsFields = map[string]string{"item": "sku"} }, "items_topic",
		},
	} {
		c := Default()
		c.Brokers = []string{"127.0.0.1:9092"}
		test.change(&c)
		err := c.Validate()
		if (err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%s: got %v, want %q", name, err, test.refusal)
		}
	}
}
