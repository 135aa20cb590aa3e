package consumer

// dropUnwanted leaves in a chunk only the events that Options.Keep accepts.
func (c *chunk) dropUnwanted(options *Options) {
	if options.Keep == nil {
		return
	}
	events := c.batch.Events
	kept := events[:0]
	for i := range events {
		if options.Keep(&events[i]) {
			kept = append(kept, events[i])
		}
	}
	c.batch.Events = kept
}
