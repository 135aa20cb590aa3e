// Package config holds fancl's settings. One table gives each setting its
// flag, its FANCL_* variable, its key in the YAML file and its documentation.
// A flag wins over a variable, and a variable over the file.
package config

import "time"

//go:generate go test -run TestTheDocsListEverySetting -update

// The values of the settings that choose among a few.
const (
	RoleTrainer = "trainer"
	RoleReplica = "replica"

	FeedbackExplicit = "explicit"
	FeedbackImplicit = "implicit"

	GapContinue = "continue"
	GapStop     = "stop"

	ScheduleOff = "off"
)

// Config is the value of every setting. Start from Default or Load; the table
// in settings.go says what each field means.
type Config struct {
	Data      string
	Listen    string
	LogLevel  string
	LogFormat string

	APIKeys      []Secret // after Load, with those of APIKeyFile
	APIKeyFile   string
	ReadKeys     []Secret // after Load, with those of ReadKeyFile
	ReadKeyFile  string
	Insecure     bool
	AllowedHosts []string
	TLSCert      string
	TLSKey       string
	Pprof        bool

	Feedback       string
	SwitchFeedback string
	Scale          *Scale
	Like           *float64
	Fields         map[string]string

	TimeFormat  string
	TimeZone    string
	TopicFormat string
	EventTypes  map[string]string
	Tombstones  string

	ItemDeletions string
	Retention     time.Duration // of ratings; 0 keeps all

	Placements        string
	AttributionWindow time.Duration
	ShownRetention    time.Duration

	SchemaRegistry             string
	SchemaRegistryUser         string
	SchemaRegistryPassword     Secret // after Load, that of SchemaRegistryPasswordFile if it is set
	SchemaRegistryPasswordFile string
	SchemaRegistryCA           string
	SchemaRegistryCert         string
	SchemaRegistryKey          string

	Schedule        string
	RetrainShare    float64
	RetrainInterval time.Duration
	Penalty         string
	Robust          bool
	Threads         int
	KeepModels      int
	MemoryMB        int

	Brokers           []string
	Topic             string
	Group             string
	OnGap             string
	DeadLetterTopic   string
	ModelsTopic       string
	TopTopic          string
	TopN              int
	TopParameters     map[string][]string // of the lists in TopTopic, by the names that a URL has
	Role              string
	KafkaTLS          bool
	KafkaCA           string
	KafkaCert         string
	KafkaKey          string
	KafkaSASL         string
	KafkaUser         string
	KafkaPassword     Secret // after Load, that of KafkaPasswordFile if it is set
	KafkaPasswordFile string

	ItemsTopic            string
	ItemsFields           map[string]string
	KafkaTokenURL         string
	KafkaClientID         string
	KafkaClientSecret     Secret // after Load, that of KafkaClientSecretFile if it is set
	KafkaClientSecretFile string
	KafkaScope            string
	KafkaExtensions       map[string]string
	KafkaRegion           string

	Shards   []string
	Shard    *int
	ShardsCA string

	Server   string
	ServerCA string
}

// Scale is the lowest and the highest rating allowed.
type Scale struct{ Low, High float64 }

// Secret is text that prints and marshals as a placeholder, so that it cannot
// reach a log by accident. Convert it to a string to use it.
type Secret string

const redacted = "[secret]"

// String returns the placeholder.
func (Secret) String() string { return redacted }

// GoString returns the placeholder.
func (Secret) GoString() string { return redacted }

// MarshalText returns the placeholder.
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }

// Default returns the settings of a daemon that was given none.
func Default() Config {
	return Config{
		Data:              "fancl-data",
		Listen:            "127.0.0.1:8080",
		LogLevel:          "info",
		LogFormat:         "auto",
		Feedback:          FeedbackExplicit,
		Tombstones:        TombstonesSkip,
		ShownRetention:    30 * day,
		AttributionWindow: day,
		Schedule:          "0 3 * * *",
		RetrainShare:      0.01,
		RetrainInterval:   5 * time.Minute,
		KeepModels:        5,
		Topic:             "ratings",
		Group:             "fancl",
		OnGap:             GapContinue,
		TopN:              10,
		Role:              RoleTrainer,
	}
}
