package daemon

import (
	"fmt"
	"slices"
	"strings"

	"fancl/config"
	"fancl/internal/api"
	"fancl/internal/training/trainer"
	"fancl/model"
)

// ModelOptions returns how the settings want models fitted.
func ModelOptions(c config.Config) (model.Options, error) {
	options := model.Options{
		Implicit: c.Feedback == config.FeedbackImplicit,
		Robust:   c.Robust,
		Penalty:  strings.ReplaceAll(strings.ToLower(c.Penalty), "_", "-"),
		Like:     c.Like,
		Scale:    EventOptions(c).Scale,
		Threads:  c.Threads,
	}
	penalties := model.Penalties()
	if c.Penalty != "" && !slices.Contains(penalties, options.Penalty) {
		return options, fmt.Errorf("penalty: bad value %q: use one of %s", c.Penalty, strings.Join(penalties, ", "))
	}
	return options, nil
}

func (d *Daemon) configureModel() (err error) {
	d.modelOptions, err = ModelOptions(d.config)
	return err
}

func (d *Daemon) trainerOptions() trainer.Options {
	options := trainer.Options{
		Share:    d.config.RetrainShare,
		Interval: d.config.RetrainInterval,
		Model:    d.modelOptions,
		Memory:   d.memory,
		Log:      d.log,
		Finished: d.runFinished,
	}
	if d.config.Schedule != config.ScheduleOff {
		options.Schedule = d.config.Schedule
	}
	events := d.kafka.events
	if events != nil { // a run waits for the events that the topic already holds
		options.Sync = events.Sync
		options.CaughtUp = func() bool {
			status := events.Status()
			return status.CaughtUp || status.Error != "" // After an error, waiting would bring no more events.
		}
	}
	if d.sharded() { // A shard never trains. It only checks uploaded models, and sends them through the topic.
		options.Schedule = ""
		options.Topic = d.kafka.modelsTopic.follower
	}
	return options
}

func (d *Daemon) runFinished(run api.Run) {
	d.metrics.RunFinished(run)
	if run.Trigger == trainer.TriggerNightly && run.Outcome != api.OutcomeCancelled {
		d.kafka.listsDue.raise()
	}
}
