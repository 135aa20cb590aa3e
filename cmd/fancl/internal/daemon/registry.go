package daemon

import (
	"fancl/config"
	"fancl/ingest"
	"fancl/internal/input/format/registry"
)

// UseRegistry has options decode messages by the schema registry of the settings, if there is one.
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
