package config

import "strings"

// setting is one row of the table. Its name is the flag's.
type setting struct {
	name  string
	value value
	help  string
}

// key is the setting's name in the file.
func key(name string) string { return strings.ReplaceAll(name, "-", "_") }

// variable is the setting's name in the environment.
func variable(name string) string { return variablePrefix + strings.ToUpper(key(name)) }

const variablePrefix = "FANCL_"

type section struct {
	title    string
	settings []setting
}

const clientSection = "Commands that talk to a daemon"

// sections is the table of settings, bound to c's fields.
func (c *Config) sections() []section {
	return []section{
		{"Daemon", []setting{
			{"data", required(&c.Data, "DIR"), "Folder that holds the ratings and the models"},
			{"listen", address(&c.Listen), "Address of the API and the dashboard"},
			{"log-level", choice(&c.LogLevel, "debug", "info", "warn", "error"), "Least severe log line to write"},
			{"log-format", choice(&c.LogFormat, "auto", "text", "json"), "Form of the log; auto is text on a terminal and JSON elsewhere"},
		}},
		{"Access", []setting{
			{"api-key", secrets(&c.APIKeys), "Keys that may read and write"},
			{"api-key-file", text(&c.APIKeyFile, "FILE"), "File of keys that may read and write, one to a line"},
			{"read-key", secrets(&c.ReadKeys), "Keys that may only read"},
			{"read-key-file", text(&c.ReadKeyFile, "FILE"), "File of keys that may only read, one to a line"},
			{"insecure", boolean(&c.Insecure), "Allow listening beyond loopback without a key"},
			{"allowed-hosts", list(&c.AllowedHosts, "HOST,..."), "Host names, besides localhost, by which a daemon without a key may be called"},
			{"tls-cert", text(&c.TLSCert, "FILE"), "PEM certificate chain with which to serve HTTPS"},
			{"tls-key", text(&c.TLSKey, "FILE"), "PEM private key of that certificate"},
			{"pprof", boolean(&c.Pprof), "Serve Go's profiles under /debug/pprof/"},
		}},
		{"Events", []setting{
			{"feedback", choice(&c.Feedback, FeedbackExplicit, FeedbackImplicit), "Whether events are ratings (explicit) or clicks and plays (implicit)"},
			{"scale", scale(&c.Scale), "Reject ratings outside this range, such as 1..5; by default any range is taken"},
			{"like", optionalNumber(&c.Like), "Lowest rating that counts as liking an item; by default it follows from the ratings"},
			{"fields", pairs(&c.Fields), "Where JSON events keep their fields, such as user=actor.id,rating=review.stars"},
		}},
		{"Training", []setting{
			{"schedule", schedule(&c.Schedule), "Cron line of the nightly run, in local time; off leaves all training to POST /v1/train"},
			{"retrain-share", share(&c.RetrainShare), "Also train once this share of the ratings has changed; 0 turns that off"},
			{"retrain-interval", duration(&c.RetrainInterval), "Least time between a run and the next one that changes set off"},
			{"penalty", text(&c.Penalty, "NAME"), "Penalty on the singular values, in place of the model's own"},
			{"robust", boolean(&c.Robust), "Also fit an outlier term, and flag the ratings that it takes up"},
			{"threads", count(&c.Threads, 0), "Threads that a fit may use; 0 is one for each core"},
			{"keep-models", count(&c.KeepModels, 2), "Models to keep for rollback"},
		}},
		{"Kafka", []setting{
			{"brokers", addresses(&c.Brokers), "Bootstrap brokers; without them events arrive over HTTP alone"},
			{"topic", required(&c.Topic, "TOPIC"), "Topic of the events"},
			{"group", required(&c.Group, "NAME"), "Consumer group under which lag tools see our offsets"},
			{"on-gap", choice(&c.OnGap, GapContinue, GapStop), "What to do when the topic has lost events that were not read yet"},
			{"dead-letter-topic", text(&c.DeadLetterTopic, "TOPIC"), "Topic that gets a copy of each rejected message"},
			{"models-topic", text(&c.ModelsTopic, "TOPIC"), "Topic over which the trainer hands models to replicas"},
			{"role", choice(&c.Role, RoleTrainer, RoleReplica), "A replica never trains: it serves the models of the models topic"},
			{"top-topic", text(&c.TopTopic, "TOPIC"), "Compacted topic that gets every user's list after each nightly run"},
			{"top-n", count(&c.TopN, 1), "Length of the lists written to that topic"},
			{"kafka-tls", boolean(&c.KafkaTLS), "Reach the brokers over TLS; a CA or a client certificate implies it"},
			{"kafka-ca", text(&c.KafkaCA, "FILE"), "PEM certificates that vouch for the brokers, in place of the system's"},
			{"kafka-cert", text(&c.KafkaCert, "FILE"), "PEM client certificate for mutual TLS"},
			{"kafka-key", text(&c.KafkaKey, "FILE"), "PEM private key of that certificate"},
			{"kafka-sasl", choice(&c.KafkaSASL, "", "plain", "scram-sha-256", "scram-sha-512"), "SASL mechanism"},
			{"kafka-user", text(&c.KafkaUser, "NAME"), "SASL user"},
			{"kafka-password", secret(&c.KafkaPassword), "SASL password"},
			{"kafka-password-file", text(&c.KafkaPasswordFile, "FILE"), "File that holds the SASL password"},
		}},
		{clientSection, []setting{
			{"server", serverURL(&c.Server), "URL of the daemon; by default it follows from the listen address"},
			{"server-ca", text(&c.ServerCA, "FILE"), "PEM certificates that vouch for the daemon, in place of the system's"},
		}},
	}
}

// table returns the settings by name.
func (c *Config) table() map[string]setting {
	table := map[string]setting{}
	for _, section := range c.sections() {
		for _, s := range section.settings {
			table[s.name] = s
		}
	}
	return table
}
