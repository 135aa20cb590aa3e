package serve

import (
	"net/http"
	"strconv"

	"fancl/internal/export"
)

func (c *call) attach(name, contentType string) {
	c.Header().Set("Content-Type", contentType)
	c.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
}

// attachTable reads the last parameter of a table's export.
func (c *call) attachTable(p *params, name string) (jsonLines bool, err error) {
	format := p.text("format")
	switch err := p.check(); {
	case err != nil:
		return false, err
	case format == "jsonl":
		c.attach(name+".jsonl", "application/x-ndjson")
	case format == "csv" || format == "":
		c.attach(name+".csv", "text/csv; charset=utf-8")
	default:
		return false, badRequest("format is %.64q: give csv or jsonl", format)
	}
	return format == "jsonl", nil
}

func exportRatings(c *call) error {
	p := c.params()
	jsonLines, err := c.attachTable(&p, "ratings")
	if err != nil {
		return err
	}
	return export.Ratings(c.request.Context(), c, c.backend.Store.Snapshot(), jsonLines)
}

func exportRecommendations(c *call) error {
	p := c.params()
	n, view := p.integer("n", defaultN, 1, maxN), c.backend.Engine.View()
	jsonLines, err := c.attachTable(&p, "recommendations")
	if err != nil {
		return err
	}
	c.Header().Set("Fancl-Model", strconv.FormatUint(view.Version(), 10))
	return export.Lists(c.request.Context(), c, c.backend.Store, view, n, jsonLines)
}

func exportFactors(c *call) error {
	view := c.backend.Engine.View()
	if view.Model() == nil {
		return statusErrorf(http.StatusConflict, "there is no model yet: run fancl train first")
	}
	c.attach("factors.npz", "application/octet-stream")
	return export.Factors(c.request.Context(), c, c.backend.Store, view)
}

func backup(c *call) error {
	c.attach("fancl.backup", "application/octet-stream")
	return c.backend.Store.Backup(c)
}

func compact(c *call) error {
	before := c.backend.Store.Stats().Bytes
	if err := c.backend.Store.Compact(c.request.Context()); err != nil {
		return err
	}
	return c.reply(http.StatusOK, map[string]int64{"bytes_before": before, "bytes_after": c.backend.Store.Stats().Bytes})
}
