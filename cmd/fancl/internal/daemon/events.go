package daemon

import (
	"fancl/config"
	"fancl/ingest"
	"fancl/store"
)

// EventOptions returns how the settings want events read.
func EventOptions(c config.Config) ingest.Options {
	options := ingest.Options{Implicit: c.Feedback == config.FeedbackImplicit, Fields: c.Fields}
	if c.Scale != nil {
		options.Scale = &[2]float64{c.Scale.Low, c.Scale.High}
	}
	return options
}

// configureEvents checks the settings of events and sets d.events. It opens nothing.
func (d *Daemon) configureEvents() error {
	d.events = EventOptions(d.config)
	if err := UseRegistry(&d.events, d.config); err != nil {
		return err
	}
	_, err := ingest.NewParser(d.events)
	return err
}

// RepeatsOf says what the store does with a pair's earlier events. A second
// rating corrects the first, but a second click is one more click.
func RepeatsOf(c *config.Config) store.Repeats {
	switch {
	case c.Feedback != config.FeedbackImplicit:
		return store.ReplaceRepeats
	case len(c.EventTypes) > 0:
		return store.SumRepeats
	}
	return store.KeepRepeats
}
