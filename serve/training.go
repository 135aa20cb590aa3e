package serve

import (
	"context"
	"net/http"

	"fancl/internal/api"
)

var (
	errReplica = api.Conflictf("this daemon is a replica and follows the trainer's models: send the request to the trainer")
	errShard   = api.Conflictf("this daemon is a shard, and holds too few of the ratings to train: " +
		"fit a model on Spark or on a daemon with all of them, and send it with fancl publish")
	errNoModel = api.Conflictf("there is no model yet: run fancl train or fancl publish first")
)

// withTrainer wraps the handler of a route that a replica refuses.
func withTrainer(handle handler) handler {
	return func(c *call) error {
		if c.backend.Trainer == nil {
			return errReplica
		}
		return handle(c)
	}
}

// forcibleTrainer has the methods that force=true needs. They cannot join Backend.Trainer, as that would break its implementers.
type forcibleTrainer interface {
	StartRun(request api.RunRequest)
	AwaitRun(ctx context.Context, request api.RunRequest) (api.Run, error)
}

func train(c *call) error {
	p := c.params()
	wait := p.flag("wait")
	cold := p.flag("cold")
	force := p.flag("force")
	if err := p.check(); err != nil {
		return err
	}
	if c.shards.peers != nil {
		return errShard
	}
	start, await := c.backend.Trainer.Start, c.backend.Trainer.Train
	if force {
		trainer, ok := c.backend.Trainer.(forcibleTrainer)
		if !ok {
			return api.Conflictf("this server's trainer cannot be forced: leave out force")
		}
		request := api.RunRequest{Cold: cold, Force: true}
		start = func(bool) { trainer.StartRun(request) }
		await = func(ctx context.Context, _ bool) (api.Run, error) { return trainer.AwaitRun(ctx, request) }
	}
	if !wait {
		start(cold)
		return c.reply(http.StatusAccepted, map[string]string{"status": "started"})
	}
	run, err := await(c.request.Context(), cold)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, run)
}

func cancelRun(c *call) error {
	return c.reply(http.StatusOK, map[string]bool{"cancelled": c.backend.Trainer.Cancel()})
}

func listModels(c *call) error {
	models := keptModels(c.backend)
	models.Models = orEmpty(models.Models)
	models.Runs = orEmpty(models.Runs)
	return c.reply(http.StatusOK, models)
}

// keptModels returns the kept models. A replica keeps only the one that it serves.
func keptModels(backend *Backend) api.Models {
	if backend.Trainer != nil {
		return backend.Trainer.Models()
	}
	served := backend.Status().Model
	if served == nil {
		return api.Models{}
	}
	return api.Models{Serving: served.Version, Models: []api.Model{served.Model}}
}

// servedModel answers a rollback or a release. It has the version under both
// its names: "model" as in a query's answer, "version" as in a list of models.
type servedModel struct {
	api.Model
	Serving uint64 `json:"model"`
	Held    bool   `json:"held"`
}

func rollback(c *call) error {
	p := c.params()
	version := p.integer("model", 0, 1, maxCount)
	if err := p.check(); err != nil {
		return err
	}
	served, err := c.backend.Trainer.Rollback(uint64(version))
	if err != nil {
		return err
	}
	c.shards.awaitModel()
	held := c.shards.peers == nil // shards make no automatic runs
	return c.reply(http.StatusOK, servedModel{Model: served, Serving: served.Version, Held: held})
}

func release(c *call) error {
	if err := c.backend.Trainer.Release(); err != nil {
		return err
	}
	served := c.backend.Status().Model
	if served == nil {
		return c.reply(http.StatusOK, servedModel{})
	}
	return c.reply(http.StatusOK, servedModel{Model: served.Model, Serving: served.Version})
}
