package config

import (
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
	return []section{
		c.daemonSection(), c.accessSection(), c.eventSection(), c.placementsSection(), c.trainingSection(),
		c.kafkaSection(), c.shardsSection(), c.registrySection(), c.clientSection(),
	}
}

func (c *Config) daemonSection() section {
	return section{title: "Daemon", settings: []setting{
		{"data", required(&c.Data, "DIR"), "Folder that holds the ratings and the models"},
		{"listen", address(&c.Listen), "Address of the API and the dashboard"},
		{"log-level", choice(&c.LogLevel, "debug", "info", "warn", "error"),
			"Write only log lines of this level or above"},
		{"log-format", choice(&c.LogFormat, "auto", "text", "json"),
			"Format of the log; auto means text on a terminal, and JSON elsewhere"},
	}}
}

func (c *Config) accessSection() section {
	return section{title: "Access", settings: []setting{
		{"api-key", secrets(&c.APIKeys), "Keys that may read and write"},
		{"api-key-file", text(&c.APIKeyFile, "FILE"), "File of keys that may read and write, one to a line"},
		{"read-key", secrets(&c.ReadKeys), "Keys that may only read"},
		{"read-key-file", text(&c.ReadKeyFile, "FILE"), "File of keys that may only read, one to a line"},
		{"insecure", boolean(&c.Insecure), "Allow listening beyond loopback without a key"},
		{"allowed-hosts", hosts(&c.AllowedHosts),
			"With no key set, accept these names in the Host header, besides localhost"},
		{"tls-cert", text(&c.TLSCert, "FILE"), "Serve HTTPS with this PEM certificate chain"},
		{"tls-key", text(&c.TLSKey, "FILE"), "PEM private key of tls_cert"},
		{"pprof", boolean(&c.Pprof), "Serve Go's profiles under /debug/pprof/"},
	}}
}

func (c *Config) placementsSection() section {
	return section{title: "Placements", settings: []setting{
		{"placements", text(&c.Placements, "FILE"),
			"YAML file that names the spots where lists appear, with their rules and variants; it is read again when it changes"},
		{"attribution-window", positiveDuration(&c.AttributionWindow), "How long after an item was shown an event on it counts as its click"},
	}}
}

func (c *Config) trainingSection() section {
	return section{title: "Training", settings: []setting{
		{"schedule", cronLine(&c.Schedule),
			"When to train, as a crontab line in local time; off turns off all automatic training"},
		{"retrain-share", share(&c.RetrainShare),
			"Retrain between scheduled runs once this share of the ratings has changed; 0 means never"},
		{"retrain-interval", duration(&c.RetrainInterval),
			"Wait at least this long after a run before retrain_share starts another"},
		{"penalty", text(&c.Penalty, "NAME"), "Low-rank penalty of the fit, such as nuclear; the default is lsp"},
		{"robust", boolean(&c.Robust), "Detect outlying ratings, limit their effect on the model, and flag them"},
		{"threads", count(&c.Threads, 0), "Threads to train with; 0 means one for each core"},
		{"keep-models", count(&c.KeepModels, 2), "How many models to keep for rollback"},
		{"memory-mb", count(&c.MemoryMB, 0),
			"Refuse a run or a model that would not fit in so many MB; 0 means the container's limit, or else the machine's memory"},
	}}
}

func (c *Config) clientSection() section {
	return section{title: clientSection, settings: []setting{
		{"server", serverURL(&c.Server), "URL of the daemon; by default, the listen address"},
		{"server-ca", text(&c.ServerCA, "FILE"),
			"PEM CA certificates to verify the daemon with, in place of the system's"},
	}}
}

// placedSetting is a setting with the title of its section.
type placedSetting struct {
	setting
	section string
}

// table returns the settings by name.
func (c *Config) table() map[string]placedSetting {
	table := map[string]placedSetting{}
	for _, section := range c.sections() {
		for _, s := range section.settings {
			table[s.name] = placedSetting{setting: s, section: section.title}
		}
	}
	return table
}
