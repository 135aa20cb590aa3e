package config

import (
	"errors"
	"slices"
)

// setKafkaDefaults fills in the defaults of the settings in this file.
func (c *Config) setKafkaDefaults() {
	c.Topic = "ratings"
	c.Group = "fancl"
	c.OnGap = GapContinue
	c.TopN = 10
	c.Role = RoleTrainer
}

// kafkaSections returns the settings of the brokers and the topics.
func (c *Config) kafkaSections() []section {
	settings := []setting{
		{"brokers", addresses(&c.Brokers), "Bootstrap brokers; without them events arrive over HTTP alone"},
		{"topic", required(&c.Topic, "TOPIC"), "Topic of the events"},
		{"group", required(&c.Group, "NAME"), "Consumer group under which lag tools see our offsets"},
		{"on-gap", choice(&c.OnGap, GapContinue, GapStop),
			"What to do when the topic has lost events that were not read yet"},
		{"dead-letter-topic", text(&c.DeadLetterTopic, "TOPIC"), "Topic that gets a copy of each rejected message"},
		{"models-topic", text(&c.ModelsTopic, "TOPIC"), "Topic over which the trainer hands models to replicas"},
		{"role", choice(&c.Role, RoleTrainer, RoleReplica),
			"A replica never trains: it serves the models of the models topic"},
		{"top-topic", text(&c.TopTopic, "TOPIC"),
			"Compacted topic that gets every user's list after each nightly run"},
		{"top-n", count(&c.TopN, 1), "Length of the lists written to that topic"},
		{"kafka-tls", boolean(&c.KafkaTLS), "Reach the brokers over TLS; a CA or a client certificate implies it"},
		{"kafka-ca", text(&c.KafkaCA, "FILE"),
			"PEM certificates that vouch for the brokers, in place of the system's"},
		{"kafka-cert", text(&c.KafkaCert, "FILE"), "PEM client certificate for mutual TLS"},
		{"kafka-key", text(&c.KafkaKey, "FILE"), "PEM private key of that certificate"},
		{"kafka-sasl", choice(&c.KafkaSASL, "", "plain", "scram-sha-256", "scram-sha-512"), "SASL mechanism"},
		{"kafka-user", text(&c.KafkaUser, "NAME"), "SASL user"},
		{"kafka-password", secret(&c.KafkaPassword), "SASL password"},
		{"kafka-password-file", text(&c.KafkaPasswordFile, "FILE"), "File that holds the SASL password"},
	}
	return []section{{title: "Kafka", settings: settings, readSecrets: c.readKafkaSecrets, validate: c.validateKafka}}
}

func (c *Config) readKafkaSecrets() error {
	return readSecretFile(&c.KafkaPassword, "kafka_password_file", c.KafkaPasswordFile)
}

func (c *Config) validateKafka() error {
	topics := []string{c.Topic, c.DeadLetterTopic, c.ModelsTopic, c.TopTopic}
	topics = slices.DeleteFunc(topics, func(topic string) bool { return topic == "" })
	distinctTopics := slices.Compact(slices.Sorted(slices.Values(topics)))
	switch {
	case (c.KafkaCert == "") != (c.KafkaKey == ""):
		return errors.New("kafka_cert and kafka_key go together: set both")
	case c.KafkaSASL != "" && (c.KafkaUser == "" || c.KafkaPassword == ""):
		return errors.New("kafka_sasl needs kafka_user and kafka_password")
	case c.KafkaSASL == "" && (c.KafkaUser != "" || c.KafkaPassword != ""):
		return errors.New("kafka_user and kafka_password need kafka_sasl: plain, scram-sha-256 or scram-sha-512")
	case len(c.Brokers) == 0 && len(topics) > 1:
		return errors.New("dead_letter_topic, models_topic and top_topic need brokers")
	case len(distinctTopics) < len(topics):
		return errors.New("topic, dead_letter_topic, models_topic and top_topic must all differ")
	case c.Role == RoleReplica && c.ModelsTopic == "":
		return errors.New("role replica needs brokers and the trainer's models_topic")
	}
	return nil
}
