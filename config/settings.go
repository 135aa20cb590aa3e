package config

import (
	"slices"
	"strings"
)

// setting is one row of the table of settings.
type setting struct {
	name  string // as its flag spells it, such as log-level
	value value
	help  string // one sentence with no full stop, for --help, fancl config and the docs
}

// section is a group of settings, bound to the fields of one Config.
type section struct {
	title    string
	settings []setting
	// readSecrets, if set, reads the secrets that these settings keep in files.
	readSecrets func() error
	// validate, if set, refuses values that are each fine alone but cannot work together.
	validate func() error
}

const (
	variablePrefix = "FANCL_"
	clientSection  = "Commands that talk to a daemon"
)

// key is the setting's name in the file.
func key(name string) string { return strings.ReplaceAll(name, "-", "_") }

// variable is the setting's name in the environment.
func variable(name string) string { return variablePrefix + strings.ToUpper(key(name)) }

// sections is the table of settings, bound to c's fields.
func (c *Config) sections() []section {
	return slices.Concat(
		[]section{c.daemonSection(), c.accessSection()},
		c.eventSections(),
		[]section{c.trainingSection()},
		c.kafkaSections(),
		[]section{c.clientSection()},
	)
}

func (c *Config) daemonSection() section {
	settings := []setting{
		{"data", required(&c.Data, "DIR"), "Folder that holds the ratings and the models"},
		{"listen", address(&c.Listen), "Address of the API and the dashboard"},
		{"log-level", choice(&c.LogLevel, "debug", "info", "warn", "error"), "Least severe log line to write"},
		{"log-format", choice(&c.LogFormat, "auto", "text", "json"),
			"Form of the log; auto is text on a terminal and JSON elsewhere"},
	}
	return section{title: "Daemon", settings: settings}
}

func (c *Config) accessSection() section {
	settings := []setting{
		{"api-key", secrets(&c.APIKeys), "Keys that may read and write"},
		{"api-key-file", text(&c.APIKeyFile, "FILE"), "File of keys that may read and write, one to a line"},
		{"read-key", secrets(&c.ReadKeys), "Keys that may only read"},
		{"read-key-file", text(&c.ReadKeyFile, "FILE"), "File of keys that may only read, one to a line"},
		{"insecure", boolean(&c.Insecure), "Allow listening beyond loopback without a key"},
		{"allowed-hosts", list(&c.AllowedHosts, "HOST,..."),
			"Host names, besides localhost, by which a daemon without a key may be called"},
		{"tls-cert", text(&c.TLSCert, "FILE"), "PEM certificate chain with which to serve HTTPS"},
		{"tls-key", text(&c.TLSKey, "FILE"), "PEM private key of that certificate"},
		{"pprof", boolean(&c.Pprof), "Serve Go's profiles under /debug/pprof/"},
	}
	return section{title: "Access", settings: settings, readSecrets: c.readKeyFiles, validate: c.validateAccess}
}

func (c *Config) trainingSection() section {
	settings := []setting{
		{"schedule", cronLine(&c.Schedule),
			"Cron line of the nightly run, in local time; off leaves all training to POST /v1/train"},
		{"retrain-share", share(&c.RetrainShare),
			"Also train once this share of the ratings has changed; 0 turns that off"},
		{"retrain-interval", duration(&c.RetrainInterval),
			"Least time between a run and the next one that changes set off"},
		{"penalty", text(&c.Penalty, "NAME"), "Penalty on the singular values, in place of the model's own"},
		{"robust", boolean(&c.Robust), "Also fit an outlier term, and flag the ratings that it takes up"},
		{"threads", count(&c.Threads, 0), "Threads that a fit may use; 0 is one for each core"},
		{"keep-models", count(&c.KeepModels, 2), "Models to keep for rollback"},
	}
	return section{title: "Training", settings: settings}
}

func (c *Config) clientSection() section {
	settings := []setting{
		{"server", serverURL(&c.Server), "URL of the daemon; by default it follows from the listen address"},
		{"server-ca", text(&c.ServerCA, "FILE"),
			"PEM certificates that vouch for the daemon, in place of the system's"},
	}
	return section{title: clientSection, settings: settings}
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
