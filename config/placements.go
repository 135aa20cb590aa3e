package config

func (c *Config) placementsSection() section {
	settings := []setting{
		{"placements", text(&c.Placements, "FILE"),
			"YAML file that names the spots where lists appear, with their rules and variants; it is read again when it changes"},
	}
	return section{title: "Placements", settings: settings}
}
