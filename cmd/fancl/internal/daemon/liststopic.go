package daemon

import (
	"context"
	"fmt"
	"time"

	"fancl/config"
	"fancl/internal/cluster/publish"
	"fancl/internal/lists/export"
	"fancl/internal/lists/placement"
	"fancl/internal/lists/recommend"
)

const retryListsAfter = time.Minute

// publishLists writes the top topic after each nightly run, or on a shard after each new model, until ctx ends.
func (k *kafkaLink) publishLists(ctx context.Context, owns func(user string) bool) {
	var retry <-chan time.Time // nil unless the last try failed
	for {
		k.listsDue.wait(ctx, retry)
		if ctx.Err() != nil {
			return
		}
		retry = nil
		err := k.writeLists(ctx, owns)
		if err != nil && ctx.Err() == nil {
			k.log.Error().Err(err).Msg("cannot write the top topic; retrying in a minute")
			retry = time.After(retryListsAfter)
		}
	}
}

// topLists reads the settings of the topic's lists, as the export reads its URL.
func (k *kafkaLink) topLists() (*placement.Split, error) {
	given := map[string][]string{}
	for name, values := range k.config.TopParameters {
		if !recommend.Takes(recommend.Export, name) {
			return nil, fmt.Errorf("the export of lists has no parameter %q: fancl export --help lists them, with dashes for _", name)
		}
		given[name] = values
	}
	implicit := k.config.Feedback == config.FeedbackImplicit
	values := func(name string) []string { return given[name] }
	if err := recommend.CheckTypes(recommend.Export, implicit, values, k.config.EventTypes); err != nil {
		return nil, err
	}
	split, err := k.placements.File().ParseSplit(recommend.Export, implicit, values)
	if err == nil && given["n"] == nil && given["placement"] == nil { // a placement has its own length
		split.SetLength(k.config.TopN)
	}
	return split, err
}

func (k *kafkaLink) writeLists(ctx context.Context, owns func(user string) bool) error {
	if k.sharded() {
		k.events.Sync(ctx) // a new shard would delete the lists of the users whom it has not read yet
	}
	split, err := k.topLists()
	if err != nil {
		return err
	}
	if err := split.Prepare(k.engine, ctx.Done()); err != nil {
		return err
	}
	for _, warning := range split.Warnings() {
		k.log.Warn().Str("warning", warning).Msg("a rule of the top topic may be mistaken")
	}
	lists := func(write func(user string, list []byte) error) error {
		return export.EachList(ctx, k.store, split, func(user string, list placement.List) error {
			value, err := export.ListJSON(user, list)
			if err != nil {
				return err
			}
			return write(user, value)
		})
	}
	if err := publish.WriteLists(ctx, k.client, k.config.TopTopic, owns, lists); err != nil {
		return err
	}
	k.log.Info().Uint64("model", split.Version()).Msg("wrote every user's list to the top topic")
	return nil
}
