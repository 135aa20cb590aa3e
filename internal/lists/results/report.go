package results

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"fancl/internal/api"
	"fancl/internal/lists/experiment"
	"fancl/internal/lists/placement"
)

// Names returns the placements that the file or the showings name, in order.
func (t Tallies) Names(file *placement.File) []string {
	names := slices.AppendSeq(file.Names(), maps.Keys(t))
	slices.Sort(names)
	return slices.Compact(names)
}

// Report returns a placement's results. The file may be nil, or lack the placement.
func (t Tallies) Report(name string, file *placement.File) api.Results {
	shares := file.Shares(name)
	variants := map[string]*Tally{}
	for variant, share := range shares {
		if share > 0 {
			variants[variant] = &Tally{}
		}
	}
	maps.Copy(variants, t[name])
	results := api.Results{Placement: name, Warnings: []string{}, Variants: []api.VariantResults{}}
	for _, variant := range slices.Sorted(maps.Keys(variants)) {
		results.Variants = append(results.Variants, resultsOf(variant, variants))
	}
	for _, warning := range []string{sizeWarning(results, t[name] != nil), sharesWarning(results, shares), crossingWarning(variants)} {
		if warning != "" {
			results.Warnings = append(results.Warnings, warning)
		}
	}
	return results
}

func resultsOf(variant string, variants map[string]*Tally) api.VariantResults {
	tally := variants[variant]
	results := api.VariantResults{
		Variant: variant,
		Users:   tally.UserEvents.Users,
		Lists:   tally.Lists,
		Clicks:  tally.Clicks,
		Revenue: tally.Revenue,
		PerUser: api.PerUser{Events: tally.UserEvents.Mean(), Revenue: tally.UserRevenue.Mean()},
	}
	control := variants[placement.Control]
	if control != nil && variant != placement.Control {
		results.Lift = api.Lifts{
			Events:  liftOf(tally.UserEvents, control.UserEvents, len(variants)-1),
			Revenue: liftOf(tally.UserRevenue, control.UserRevenue, len(variants)-1),
		}
	}
	return results
}

func liftOf(group, control experiment.Sample, groups int) *api.Lift {
	lift, defined := experiment.Compare(group, control, groups)
	if !defined {
		return nil
	}
	return (*api.Lift)(&lift)
}

// sizeWarning says why there is nothing to compare, or too little.
func sizeWarning(results api.Results, shown bool) string {
	var few []string
	var control *api.VariantResults
	for i, variant := range results.Variants {
		if variant.Users < api.FewestUsers {
			few = append(few, fmt.Sprintf("%s has %d", variant.Variant, variant.Users))
		}
		if variant.Variant == placement.Control {
			control = &results.Variants[i]
		}
	}
	switch {
	case !shown:
		return "too few users to tell, as nothing has been shown here: set record: true, or send shown events with this placement"
	case len(results.Variants) == 1:
		return ""
	case control == nil:
		return "no variant is named control, so there are no lifts: give one that name"
	case few != nil:
		return fmt.Sprintf("too few users to tell: %s, and each variant needs at least %d", strings.Join(few, ", "), api.FewestUsers)
	case control.PerUser.Events == 0:
		return "the control's users have no events, so there are no lifts: send all events, not only the clicks on lists"
	}
	return ""
}

func sharesWarning(results api.Results, planned map[string]float64) string {
	if planned == nil {
		return ""
	}
	var counts []int64
	var shares []float64
	var unplanned bool
	var described []string
	for _, variant := range results.Variants {
		share := planned[variant.Variant]
		described = append(described, fmt.Sprintf("%s has %d users for a share of %.4g", variant.Variant, variant.Users, share))
		if share > 0 {
			counts = append(counts, variant.Users)
			shares = append(shares, share)
		} else if variant.Users > 0 {
			unplanned = true
		}
	}
	if !unplanned && !experiment.SharesDiffer(counts, shares) {
		return ""
	}
	return api.SharesWarning + " (" + strings.Join(described, ", ") + "): " +
		"if they were changed, test again under a new placement's name; if not, look for showings that are lost"
}

// crossingWarning lets a few users pass, as any site has visitors who log in.
func crossingWarning(variants map[string]*Tally) string {
	const tolerated = 0.05
	var users, crossed int64
	for _, tally := range variants {
		users += tally.UserEvents.Users
		crossed += tally.Crossed
	}
	if float64(crossed) <= tolerated*float64(users) {
		return ""
	}
	return fmt.Sprintf("%d of %d users got lists of several variants, as after a login: "+
		"each counts in their first, so lifts look smaller than they are", crossed, users)
}
