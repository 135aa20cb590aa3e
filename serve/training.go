package serve

import (
	"net/http"

	"fancl/internal/api"
)

func withTrainer(handle func(*call) error) func(*call) error {
	return func(c *call) error {
		if c.backend.Trainer == nil {
			return statusErrorf(http.StatusConflict, "this daemon is a replica and follows the trainer's models: send the request to the trainer")
		}
		return handle(c)
	}
}

func train(c *call) error {
	p := c.params()
	wait, cold := p.flag("wait"), p.flag("cold")
	if err := p.check(); err != nil {
		return err
	}
	if !wait {
		c.backend.Trainer.Start(cold)
		return c.reply(http.StatusAccepted, map[string]string{"status": "started"})
	}
	run, err := c.backend.Trainer.Train(c.request.Context(), cold)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, run)
}

func cancelRun(c *call) error {
	return c.reply(http.StatusOK, map[string]bool{"cancelled": c.backend.Trainer.Cancel()})
}

func listModels(c *call) error {
	models := api.Models{Models: []api.Model{}, Runs: []api.Run{}}
	if c.backend.Trainer != nil {
		kept := c.backend.Trainer.Models()
		kept.Models, kept.Runs = append(models.Models, kept.Models...), append(models.Runs, kept.Runs...)
		models = kept
	} else if served := c.backend.Status().Model; served != nil {
		models.Serving, models.Models = served.Version, []api.Model{served.Model}
	}
	return c.reply(http.StatusOK, models)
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
	return c.reply(http.StatusOK, servedModel{Model: served, Serving: served.Version, Held: true})
}

func release(c *call) error {
	if err := c.backend.Trainer.Release(); err != nil {
		return err
	}
	var answer servedModel
	if served := c.backend.Status().Model; served != nil {
		answer.Model, answer.Serving = served.Model, served.Version
	}
	return c.reply(http.StatusOK, answer)
}
