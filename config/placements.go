package config

func (c *Config) placementsSection() section {
	settings := []setting{
		{"placements", text(&c.Placements, "FILE"),
			"YAML file that names the spots where lists appear, with their rules and variants; it is read again when it changes"},
		{"attribution-window", positiveDuration(&c.AttributionWindow), "How long after an item was shown an event on it counts as its click"},
	}
	return section{title: "Placements", settings: settings}
}
