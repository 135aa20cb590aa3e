package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"fancl/internal/api"
)

// maxVariants bounds the series of results, as events may name any placement.
const maxVariants = 1000

// AddResults makes each scrape report what read returns.
func (m *Metrics) AddResults(read func() []api.Results) {
	m.registry.MustRegister(collector(func(e emitter) { e.results(read()) }))
}

// results sends gauges and no counters, because the numbers fall as old showings expire.
func (e emitter) results(all []api.Results) {
	reported := 0
	for _, results := range all {
		for _, variant := range results.Variants[:min(len(results.Variants), maxVariants-reported)] {
			e.variant(results.Placement, variant)
			reported++
		}
	}
}

func (e emitter) variant(placement string, v api.VariantResults) {
	labels := prometheus.Labels{"placement": placement, "variant": v.Variant}
	e.labelled("placement_users", "Users whose first kept list at a placement was this variant's.", float64(v.Users), labels)
	e.labelled("placement_lists", "Kept showings.", float64(v.Lists), labels)
	e.labelled("placement_clicks", "Shown items that the user then took.", float64(v.Clicks), labels)
	e.labelled("placement_revenue", "The money of the events that are credited to showings.", v.Revenue, labels)
	e.labelled("placement_events_per_user", "Mean events of a user after their first list.", v.PerUser.Events, labels)
	e.labelled("placement_revenue_per_user", "Mean revenue of a user after their first list.", v.PerUser.Revenue, labels)
	for measure, lift := range map[string]*api.Lift{"events": v.Lift.Events, "revenue": v.Lift.Revenue} {
		if lift != nil {
			labels["measure"] = measure
			e.labelled("placement_lift", "A measure per user beside the control's, less 1.", lift.Estimate, labels)
			e.labelled("placement_lift_low", "The low end of the lift's 95 % interval.", lift.Low, labels)
			e.labelled("placement_lift_high", "The high end of the lift's 95 % interval.", lift.High, labels)
		}
	}
}
