package config

import (
	"cmp"
	"errors"
	"slices"
)

// The SASL mechanisms that take no user and password.
const (
	saslOAuth = "oauthbearer"
	saslMSK   = "aws-msk-iam"
)

// kafkaSection returns the settings of the brokers and the topics.
func (c *Config) kafkaSection() section {
	return section{title: "Kafka", settings: []setting{
		{"brokers", addresses(&c.Brokers), "Bootstrap brokers; without them events arrive over HTTP alone"},
		{"topic", required(&c.Topic, "TOPIC"), "Topic of the events"},
		{"items-topic", text(&c.ItemsTopic, "TOPIC"),
			"Topic that describes items, such as a change feed of the catalogue"},
		{"items-fields", pairs(&c.ItemsFields),
			"Where that topic's messages keep their fields, such as item=sku,title=label"},
		{"group", required(&c.Group, "NAME"), "Consumer group under which lag tools see our offsets"},
		{"on-gap", choice(&c.OnGap, GapContinue, GapStop),
			"What to do when the topic has lost events that were not read yet"},
		{"dead-letter-topic", text(&c.DeadLetterTopic, "TOPIC"), "Topic that gets a copy of each rejected message"},
		{"models-topic", text(&c.ModelsTopic, "TOPIC"),
			"Topic over which the trainer hands models to replicas and shards"},
		{"role", choice(&c.Role, RoleTrainer, RoleReplica),
			"A replica never trains: it serves the models of the models topic"},
		{"top-topic", text(&c.TopTopic, "TOPIC"),
			"Compacted topic that gets every user's list after each nightly run"},
		{"top-n", count(&c.TopN, 1), "Length of the lists written to that topic"},
		{"top-parameters", parameters(&c.TopParameters),
			"Parameters of those lists, as the export takes them, such as max_per=brand:2,titles=true"},
		{"kafka-tls", boolean(&c.KafkaTLS), "Reach the brokers over TLS; a CA or a client certificate implies it"},
		{"kafka-ca", text(&c.KafkaCA, "FILE"),
			"PEM certificates that vouch for the brokers, in place of the system's"},
		{"kafka-cert", text(&c.KafkaCert, "FILE"), "PEM client certificate for mutual TLS"},
		{"kafka-key", text(&c.KafkaKey, "FILE"), "PEM private key of that certificate"},
		{"kafka-sasl", choice(&c.KafkaSASL, "", "plain", "scram-sha-256", "scram-sha-512", saslOAuth, saslMSK),
			"SASL mechanism"},
		{"kafka-user", text(&c.KafkaUser, "NAME"), "SASL user"},
		{"kafka-password", secret(&c.KafkaPassword), "SASL password"},
		{"kafka-password-file", text(&c.KafkaPasswordFile, "FILE"), "File that holds the SASL password"},
		{"kafka-token-url", text(&c.KafkaTokenURL, "URL"), "OAuth token endpoint, for oauthbearer"},
		{"kafka-client-id", text(&c.KafkaClientID, "NAME"), "OAuth client id"},
		{"kafka-client-secret", secret(&c.KafkaClientSecret), "OAuth client secret"},
		{"kafka-client-secret-file", text(&c.KafkaClientSecretFile, "FILE"), "File that holds the OAuth client secret"},
		{"kafka-scope", text(&c.KafkaScope, "SCOPES"), "OAuth scopes to ask for, separated by spaces"},
		{"kafka-extensions", pairsOf(&c.KafkaExtensions, "NAME=VALUE,...", "logicalCluster=lkc-1"),
			"SASL extensions sent with the token, such as logicalCluster=lkc-1,identityPoolId=pool-2"},
		{"kafka-region", text(&c.KafkaRegion, "REGION"),
			"AWS region, for aws-msk-iam; by default it is in the brokers' names"},
	}}
}

func (c *Config) validateKafkaSecurity() error {
	wantsPassword := c.KafkaSASL != "" && c.KafkaSASL != saslOAuth && c.KafkaSASL != saslMSK
	anyOAuth := cmp.Or(c.KafkaTokenURL, c.KafkaClientID, string(c.KafkaClientSecret), c.KafkaScope) != ""
	wholeOAuth := c.KafkaTokenURL != "" && c.KafkaClientID != "" && c.KafkaClientSecret != ""
	switch {
	case (c.KafkaCert == "") != (c.KafkaKey == ""):
		return errors.New("kafka_cert and kafka_key go together: set both")
	case wantsPassword && (c.KafkaUser == "" || c.KafkaPassword == ""):
		return errors.New("kafka_sasl needs kafka_user and kafka_password")
	case !wantsPassword && (c.KafkaUser != "" || c.KafkaPassword != ""):
		return errors.New("kafka_user and kafka_password need kafka_sasl: plain, scram-sha-256 or scram-sha-512")
	case c.KafkaSASL == saslOAuth && !wholeOAuth:
		return errors.New("kafka_sasl oauthbearer needs kafka_token_url, kafka_client_id and kafka_client_secret")
	case c.KafkaSASL != saslOAuth && (anyOAuth || len(c.KafkaExtensions) > 0):
		return errors.New("kafka_token_url, kafka_client_id, kafka_client_secret, kafka_scope and kafka_extensions " +
			"need kafka_sasl: oauthbearer")
	case c.KafkaSASL != saslMSK && c.KafkaRegion != "":
		return errors.New("kafka_region needs kafka_sasl: aws-msk-iam")
	}
	return nil
}

func (c *Config) validateTopics() error {
	topics := []string{c.Topic, c.ItemsTopic, c.DeadLetterTopic, c.ModelsTopic, c.TopTopic}
	topics = slices.DeleteFunc(topics, func(topic string) bool { return topic == "" })
	distinctTopics := slices.Compact(slices.Sorted(slices.Values(topics)))
	switch {
	case len(c.Brokers) == 0 && len(topics) > 1:
		return errors.New("items_topic, dead_letter_topic, models_topic and top_topic need brokers")
	case len(distinctTopics) < len(topics):
		return errors.New("topic, items_topic, dead_letter_topic, models_topic and top_topic must all differ")
	case len(c.ItemsFields) > 0 && c.ItemsTopic == "":
		return errors.New("items_fields needs items_topic")
	case len(c.TopParameters) > 0 && c.TopTopic == "":
		return errors.New("top_parameters needs top_topic")
	case c.Role == RoleReplica && c.ModelsTopic == "":
		return errors.New("role replica needs brokers and the trainer's models_topic")
	}
	return nil
}
