package daemon

import (
	"slices"
	"sync"
	"time"

	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/history"
	"fancl/internal/input/format/registry"
	"fancl/internal/input/survey"
	"fancl/store"
)

// EventOptions returns how the settings want events read.
func EventOptions(c config.Config) ingest.Options {
	options := ingest.Options{
		Implicit:          c.Feedback == config.FeedbackImplicit,
		Fields:            c.Fields,
		EventTypes:        c.EventTypes,
		TimeFormat:        c.TimeFormat,
		TimeZone:          c.TimeZone,
		TopicFormat:       c.TopicFormat,
		DeleteTombstones:  c.Tombstones == config.TombstonesDelete,
		EraseDeletedItems: c.ItemDeletions == config.ItemDeletionsErase,
	}
	if c.Scale != nil {
		options.Scale = &[2]float64{c.Scale.Low, c.Scale.High}
	}
	return options
}

// configureEvents checks the settings of events and sets d.events and d.storeOptions. It opens nothing.
func (d *Daemon) configureEvents() error {
	d.events = EventOptions(d.config)
	if err := UseRegistry(&d.events, d.config); err != nil {
		return err
	}
	parser, err := ingest.NewParser(d.events)
	if err != nil {
		return err
	}
	d.storeOptions = store.Options{
		Repeats:        repeatsOf(&d.config),
		Weights:        new(parser.Weights()),
		Retention:      d.config.Retention,
		ShownRetention: d.config.ShownRetention,
	}
	return nil
}

// RulesOf checks the settings of events, and returns how a pair's events add up under them.
func RulesOf(c *config.Config) (history.Rules, error) {
	parser, err := ingest.NewParser(EventOptions(*c))
	if err != nil {
		return history.Rules{}, err
	}
	return history.Rules{Repeats: history.Repeats(repeatsOf(c)), Weights: parser.Weights()}, nil
}

// repeatsOf says what the store does with a pair's earlier events. A second
// rating corrects the first, but a second click is one more click.
func repeatsOf(c *config.Config) store.Repeats {
	switch {
	case c.Feedback != config.FeedbackImplicit:
		return store.ReplaceRepeats
	case len(c.EventTypes) > 0:
		return store.SumRepeats
	}
	return store.KeepRepeats
}

// addEventStatus adds the settings of events to a status that has its counts, and warns if the events look misread.
func (d *Daemon) addEventStatus(status *api.Status) {
	status.Fields = d.events.Fields
	status.EventTypes = d.events.EventTypes
	status.TimeFormat = d.events.TimeFormat
	status.TimeZone = d.events.TimeZone
	status.ItemDeletions = d.config.ItemDeletions
	status.Allowed = d.events.Scale
	if !d.events.Implicit && d.counts.check(d.store, status.Ratings) {
		status.Warnings = append(status.Warnings, survey.CountsWarning)
	}
	first, _ := d.store.Users(0, 10) // An upload has its own report. A topic has none, so the status warns for it.
	if len(d.config.Brokers) > 0 && slices.ContainsFunc(first, func(u store.User) bool { return survey.LooksLikeDecimal([]byte(u.ID)) }) {
		status.Warnings = append(status.Warnings, survey.DecimalIDsWarning)
	}
}

// countsCheck remembers whether the stored ratings look like counts, as the status is asked for often.
type countsCheck struct {
	mu      sync.Mutex
	outcome bool
	ratings int64 // in the store when it was checked
	expiry  time.Time
}

// check looks at the store again after a minute, or once it has grown by a tenth.
func (c *countsCheck) check(s *store.Store, ratings int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().After(c.expiry) || ratings > c.ratings+c.ratings/10 {
		c.outcome = sampleRatings(s).LookLikeCounts()
		c.ratings = ratings
		c.expiry = time.Now().Add(time.Minute)
	}
	return c.outcome
}

// sampleRatings describes some of the ratings of the first users.
func sampleRatings(s *store.Store) *survey.Ratings {
	const users, ratingsEach = 500, 100
	var sample survey.Ratings
	first, _ := s.Users(0, users)
	for _, user := range first {
		values := s.Ratings(user.ID).Values
		for _, value := range values[:min(len(values), ratingsEach)] {
			sample.Add(value)
		}
	}
	return &sample
}

// ItemOptions returns how the topic of items is read, given how that of events is.
func ItemOptions(c config.Config, events ingest.Options) ingest.Options {
	events.Items = true
	events.Fields = c.ItemsFields
	events.TopicFormat = ""
	events.TimeFormat = ""
	return events
}

// UseRegistry makes options decode messages by the schema registry of the settings, if there is one.
// It dials nothing.
func UseRegistry(options *ingest.Options, c config.Config) error {
	if c.SchemaRegistry == "" {
		return nil
	}
	topic := c.Topic
	if options.Items {
		topic = c.ItemsTopic
	}
	schemas, err := registry.New(registry.Options{
		URL:      c.SchemaRegistry,
		User:     c.SchemaRegistryUser,
		Password: string(c.SchemaRegistryPassword),
		CAFile:   c.SchemaRegistryCA,
		CertFile: c.SchemaRegistryCert,
		KeyFile:  c.SchemaRegistryKey,
		Topic:    topic,
	})
	if err != nil {
		return err
	}
	options.NewDecoder = schemas.NewDecoder
	return nil
}
