package serve

import (
	"net/http"
	"slices"

	"fancl/internal/api"
	"fancl/internal/lists/placement"
	"fancl/internal/lists/results"
)

// getResults answers another shard with this one's tallies, and anyone else with the results of all shards.
func getResults(c *call) error {
	p := c.params()
	name := p.text("placement")
	if err := p.check(); err != nil {
		return err
	}
	c.backend.Recorder.Flush()
	tallies, err := c.backend.Results.Current(c.request.Context())
	if err != nil {
		return err
	}
	if c.shards.forwarded {
		return c.reply(http.StatusOK, tallies)
	}
	tallies, err = c.shards.gatherTallies(tallies)
	if err != nil {
		return err
	}
	file := c.backend.Placements.File()
	names := tallies.Names(file)
	switch {
	case slices.Contains(names, name):
		return c.reply(http.StatusOK, tallies.Report(name, file))
	case name != "":
		return placement.Unknown(name, names)
	}
	all := api.AllResults{Placements: []api.Results{}}
	for _, name := range names {
		all.Placements = append(all.Placements, tallies.Report(name, file))
	}
	return c.reply(http.StatusOK, all)
}

// gatherTallies adds the other shards' tallies to this one's. It fails if one is down, as the totals would be false.
func (r *routing) gatherTallies(own results.Tallies) (results.Tallies, error) {
	if r.peers == nil {
		return own, nil
	}
	byShard := make([]results.Tallies, r.peers.Count)
	byShard[r.peers.Number] = own
	err := r.onOtherShards(func(number int) error { return r.fetchTallies(number, &byShard[number]) })
	all := results.Tallies{}
	for _, tallies := range byShard {
		all.Merge(tallies)
	}
	return all, err
}

func (r *routing) fetchTallies(number int, tallies *results.Tallies) error {
	answer, err := r.passOn(number, nil)
	if err == nil && decodeAnswer(number, answer, tallies) != nil {
		return api.Unavailablef("shard %d gave no tallies (status %d): run one version on all, with the same keys", number, answer.Status)
	}
	return err
}
