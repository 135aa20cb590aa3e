package serve

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strconv"

	"fancl/internal/support/memory"
	"fancl/internal/training/modelstore"
	"fancl/model"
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
	encoded, err := readModel(c)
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

// modelOverhead is the memory that each byte of a model's file takes until the model is served: as sent, decoded, and indexed.
const modelOverhead = 3

// readModel refuses a body that is no model after its first bytes, and one that would not fit in memory before it is held.
func readModel(c *call) ([]byte, error) {
	length := c.request.ContentLength // -1 if it is not announced
	if length > c.limits.modelBytes {
		return nil, checkModelSize(c, length, 0)
	}
	start, err := io.ReadAll(io.LimitReader(c, int64(model.HeaderBytes)))
	if err != nil {
		return nil, err
	}
	if err := modelstore.CheckFileStart(start); err != nil {
		return nil, err
	}
	if length < 0 {
		return readModelInParts(c, start)
	}
	if err := checkModelSize(c, length, 0); err != nil {
		return nil, err
	}
	encoded := make([]byte, length)
	_, err = io.ReadFull(c, encoded[copy(encoded, start):])
	return encoded, err
}

// readModelInParts joins the parts only at the end, as a growing array would leave several times its size in garbage.
func readModelInParts(c *call, start []byte) ([]byte, error) {
	const partBytes = 1 << 20
	parts, length := [][]byte{start}, int64(len(start))
	for {
		part := make([]byte, partBytes)
		n, err := io.ReadFull(c, part)
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, err
		}
		parts = append(parts, part[:n])
		length += int64(n)
		if err := checkModelSize(c, length, length); err != nil {
			return nil, err
		}
		if n < partBytes {
			return bytes.Join(parts, nil), nil
		}
	}
}

// checkModelSize takes the length of a model's file, and how much of it is in memory already.
func checkModelSize(c *call, length, held int64) error {
	limit := memory.Limit(c.server.options.MemoryLimit)
	switch {
	case length > c.limits.modelBytes:
		return tooLarge("the body is larger than %d MiB, which no model may be: check that the file is one", c.limits.modelBytes>>20)
	case !limit.Fits(modelOverhead*length - held):
		return tooLarge("not enough memory: the model needs %d MB or more until it is served, "+
			"and %d MB are free within the limit of %d MB; give the daemon more memory",
			modelOverhead*length/memory.MB, max(0, limit.Free()+held)/memory.MB, limit/memory.MB)
	}
	return nil
}
