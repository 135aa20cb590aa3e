package config

import (
	"errors"
	"net"
	"slices"
)

// Validate refuses settings with which a daemon cannot run, though each is
// fine alone.
func (c Config) Validate() error {
	kafka, keyed := len(c.Brokers) > 0, len(c.APIKeys)+len(c.ReadKeys) > 0
	topics := slices.DeleteFunc([]string{c.Topic, c.DeadLetterTopic, c.ModelsTopic, c.TopTopic}, func(s string) bool { return s == "" })
	slices.Sort(topics)
	for _, rule := range []struct {
		broken  bool
		message string
	}{
		{!keyed && !c.Insecure && !isLoopback(c.Listen),
			"listen " + c.Listen + " reaches beyond this machine and no key is set: set api_key (--api-key), or pass --insecure to let anyone read and write"},
		{slices.ContainsFunc(c.ReadKeys, func(k Secret) bool { return slices.Contains(c.APIKeys, k) }),
			"a read_key is also an api_key, so it could write: give it another value"},
		{(c.TLSCert == "") != (c.TLSKey == ""), "tls_cert and tls_key go together: set both"},
		{(c.KafkaCert == "") != (c.KafkaKey == ""), "kafka_cert and kafka_key go together: set both"},
		{c.KafkaSASL != "" && (c.KafkaUser == "" || c.KafkaPassword == ""), "kafka_sasl needs kafka_user and kafka_password"},
		{c.KafkaSASL == "" && (c.KafkaUser != "" || c.KafkaPassword != ""), "kafka_user and kafka_password need kafka_sasl: plain, scram-sha-256 or scram-sha-512"},
		{!kafka && len(topics) > 1, "dead_letter_topic, models_topic and top_topic need brokers"},
		{len(slices.Compact(slices.Clone(topics))) < len(topics), "topic, dead_letter_topic, models_topic and top_topic must all differ"},
		{c.Role == RoleReplica && c.ModelsTopic == "", "role replica needs brokers and the trainer's models_topic"},
		{c.Robust && c.Feedback == FeedbackImplicit, "robust flags outlying ratings, and feedback implicit has no ratings: drop one of the two"},
	} {
		if rule.broken {
			return errors.New(rule.message)
		}
	}
	return nil
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

// ServerURL returns where commands find the daemon: Server if that is set, or
// else the address on which a daemon with these settings listens.
func (c Config) ServerURL() string {
	if c.Server != "" {
		return c.Server
	}
	host, port, _ := net.SplitHostPort(c.Listen)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	if c.TLSCert != "" {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}
