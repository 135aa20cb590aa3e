package config

import "errors"

// The values of Config.Tombstones.
const (
	TombstonesSkip   = "skip"
	TombstonesDelete = "delete"
)

// The values of Config.ItemDeletions. An empty one means ItemDeletionsDelist.
const (
	ItemDeletionsDelist = "delist"
	ItemDeletionsErase  = "erase"
)

// eventSection returns the settings that say how events are read.
func (c *Config) eventSection() section {
	return section{title: "Events", settings: []setting{
		{"feedback", choice(&c.Feedback, FeedbackExplicit, FeedbackImplicit),
			"Whether events are ratings (explicit) or clicks and plays (implicit)"},
		{"switch-feedback", choice(&c.SwitchFeedback, "", FeedbackExplicit, FeedbackImplicit),
			"Let a data folder that was used with the other feedback change to this one"},
		{"scale", scale(&c.Scale), "Reject ratings outside this range, such as 1..5; by default any range is taken"},
		{"like", optionalNumber(&c.Like),
			"Lowest rating that counts as liking an item; by default it follows from the ratings"},
		{"fields", pairs(&c.Fields), "Where JSON events keep their fields, such as user=actor.id,rating=review.stars"},
		{"event-types", pairsOf(&c.EventTypes, "TYPE=WEIGHT,...", "view=1,purchase=8,unsave=delete"),
			"What each type of event weighs, such as view=1,purchase=8,dislike=dislike,unsave=delete,*=ignore; " +
				"a pair's events then add up"},
		{"time-format", text(&c.TimeFormat, "FORM"),
			"Form of the timestamps, where it cannot be told: dmy, mdy, unix, unix-ms, unix-us, unix-ns, " +
				"days, excel, ignore, or a pattern such as DD/MM/YY"},
		{"time-zone", text(&c.TimeZone, "ZONE"),
			"Zone of the timestamps that name none, such as Europe/Berlin; by default UTC"},
		{"topic-format", choice(&c.TopicFormat, "", "json", "csv", "registry"),
			"Reject the topic's messages that are in any other format; by default all are read"},
		{"tombstones", choice(&c.Tombstones, TombstonesSkip, TombstonesDelete),
			"Whether a message with a null value is skipped, or deletes the rating or the item that its key names"},
		{"item-deletions", choice(&c.ItemDeletions, "", ItemDeletionsDelist, ItemDeletionsErase),
			"Whether a feed's deletion of an item takes it off all lists until it is back (delist, the default), " +
				"or also erases its events"},
		{"retention", duration(&c.Retention),
			"How long events are kept, counted back from now, such as 400d; 0s keeps all"},
		{"shown-retention", positiveDuration(&c.ShownRetention),
			"How long showings are kept, counted back from the latest rating or showing"},
	}}
}

func (c *Config) validateEvents() error {
	if c.Robust && c.Feedback == FeedbackImplicit {
		return errors.New("robust flags outlying ratings, and feedback implicit has no ratings: drop one of the two")
	}
	if c.TopicFormat == "registry" && c.SchemaRegistry == "" {
		return errors.New("topic_format registry needs the registry's URL: set schema_registry")
	}
	return nil
}
