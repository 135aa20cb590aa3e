package trainer

import (
	"context"
	"time"

	"fancl/internal/api"
)

// syncTimeout bounds the wait for models that other shards have published.
const syncTimeout = 30 * time.Second

// Topic is the models topic of a shard. The shard changes its model only by way
// of the topic, which it follows as the others do.
type Topic interface {
	Sync(ctx context.Context) error // waits until the topic's latest model is served
	LastVersion() uint64
	Append(ctx context.Context, about api.Model, encoded []byte) error // likewise, after it has written
}

// syncTopic does nothing unless this is a shard.
func (t *Trainer) syncTopic(ctx context.Context) error {
	if t.options.Topic == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, syncTimeout)
	defer cancel()
	if err := t.options.Topic.Sync(ctx); err != nil {
		return api.Unavailablef("nothing has changed, as shards get their models through Kafka: %v", err)
	}
	return nil
}

// serveThroughTopic has every shard serve a model.
func (t *Trainer) serveThroughTopic(ctx context.Context, about api.Model, encoded []byte) error {
	t.appending.Lock()
	defer t.appending.Unlock()
	if err := t.options.Topic.Append(ctx, about, encoded); err != nil {
		return api.Unavailablef("model %d may not have reached the shards (%v): fancl models shows which is served",
			about.Version, err)
	}
	if !t.models.Serves(about) {
		return api.Conflictf("model %d is not served: another was published at the same time, "+
			"or fancl status shows why this shard cannot follow the topic; then try again", about.Version)
	}
	return nil
}

// publishThroughTopic is the end of a run on a shard.
func (r *run) publishThroughTopic(ctx context.Context, about api.Model, encoded []byte) error {
	t := r.trainer
	about.Version = max(about.Version, t.options.Topic.LastVersion()+1)
	if err := t.serveThroughTopic(ctx, about, encoded); err != nil {
		return err
	}
	r.conclude(api.OutcomePublished, "", about.Version)
	t.models.SaveHistory(withRun(t.models.State().History, r.record))
	return nil
}

// rollBackThroughTopic is Rollback on a shard. It sets no hold, as shards make no automatic runs.
func (t *Trainer) rollBackThroughTopic(version uint64) (api.Model, error) {
	ctx := context.Background() // each step has a timeout, and a caller who leaves must not cut a write short
	if err := t.syncTopic(ctx); err != nil {
		return api.Model{}, err
	}
	about, encoded, err := t.models.RollbackTarget(version)
	if err != nil {
		return api.Model{}, err
	}
	t.Cancel()
	if err := t.serveThroughTopic(ctx, about, encoded); err != nil {
		return api.Model{}, err
	}
	t.options.Log.Info().Uint64("model", about.Version).Msg("rolled all shards back")
	return about, nil
}
