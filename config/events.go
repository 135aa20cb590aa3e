package config

import "errors"

// setEventDefaults fills in the defaults of the settings in this file.
func (c *Config) setEventDefaults() {
	c.Feedback = FeedbackExplicit
}

// eventSections returns the settings that say how events are read.
func (c *Config) eventSections() []section {
	settings := []setting{
		{"feedback", choice(&c.Feedback, FeedbackExplicit, FeedbackImplicit),
			"Whether events are ratings (explicit) or clicks and plays (implicit)"},
		{"switch-feedback", choice(&c.SwitchFeedback, "", FeedbackExplicit, FeedbackImplicit),
			"Let a data folder that was used with the other feedback change to this one"},
		{"scale", scale(&c.Scale), "Reject ratings outside this range, such as 1..5; by default any range is taken"},
		{"like", optionalNumber(&c.Like),
			"Lowest rating that counts as liking an item; by default it follows from the ratings"},
		{"fields", pairs(&c.Fields), "Where JSON events keep their fields, such as user=actor.id,rating=review.stars"},
	}
	return []section{{title: "Events", settings: settings, validate: c.validateEvents}}
}

func (c *Config) validateEvents() error {
	if c.Robust && c.Feedback == FeedbackImplicit {
		return errors.New("robust flags outlying ratings, and feedback implicit has no ratings: drop one of the two")
	}
	return nil
}
