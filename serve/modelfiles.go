package serve

import (
	"io"
	"net/http"
	"strconv"
)

// exportModel sends a whole model, in the form that publishModel takes.
func exportModel(c *call) error {
	p := c.params()
	version := p.integer("model", 0, 1, maxCount)
	if err := p.check(); err != nil {
		return err
	}
	view, err := c.backend.Engine.ViewOf(uint64(version))
	if err != nil {
		return err
	}
	if view.Model() == nil {
		return errNoModel
	}
	encoded, err := view.Model().MarshalBinary()
	if err != nil {
		return err
	}
	c.Header().Set("Fancl-Model", strconv.FormatUint(view.Version(), 10))
	return c.sendFile("model.fancl", binaryType, func() error {
		_, err := c.Write(encoded)
		return err
	})
}

// publishModel answers with the record of the model's run, whether or not the gate let it pass.
func publishModel(c *call) error {
	p := c.params()
	force := p.flag("force")
	if err := p.check(); err != nil {
		return err
	}
	if c.backend.Publish == nil {
		return errReplica
	}
	encoded, err := c.readModel()
	if err != nil {
		return err
	}
	run, err := c.backend.Publish(c.request.Context(), encoded, force)
	if err != nil {
		return err
	}
	if run.Published {
		c.shards.awaitModel()
	}
	return c.reply(http.StatusOK, run)
}

func (c *call) readModel() ([]byte, error) {
	limit := c.limits.modelBytes
	if c.request.ContentLength <= limit {
		encoded, err := io.ReadAll(io.LimitReader(c, limit+1))
		if err != nil || int64(len(encoded)) <= limit {
			return encoded, err
		}
	}
	return nil, tooLarge("the body is larger than %d MiB, which no model may be: check that the file is one", limit>>20)
}
