package serve

import (
	"context"
	"io"
	"slices"
	"strconv"
	"strings"

	"fancl/internal/api"
	"fancl/internal/lists/export"
	"fancl/internal/lists/recommend"
	"fancl/store"
)

const binaryType = "application/octet-stream"

var contentTypes = map[export.Format]string{
	export.CSV:       "text/csv; charset=utf-8",
	export.JSONLines: "application/x-ndjson",
	export.Parquet:   "application/vnd.apache.parquet",
	export.NPZ:       binaryType,
}

// formatParam reads one of the formats that an export has. The first is the default.
func formatParam(p *params, formats ...export.Format) export.Format {
	format := export.Format(p.text("format"))
	if format == "" {
		return formats[0]
	}
	if !slices.Contains(formats, format) {
		names := make([]string, len(formats))
		for i := range formats {
			names[i] = string(formats[i])
		}
		p.failf("format is %.64q: give %s", format, strings.Join(names, " or "))
	}
	return format
}

// sendFile answers with the file that write writes to the call.
func (x *exchange) sendFile(name, contentType string, write func() error) error {
	x.Header().Set("Content-Type", contentType)
	x.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	return x.stream(write)
}

func (x *exchange) sendExport(name string, format export.Format, write func() error) error {
	return x.sendFile(name+"."+string(format), contentTypes[format], write)
}

// exportStore returns the handler of an export that needs only the store.
func exportStore(name string, write func(context.Context, io.Writer, *store.Store, export.Format) error) handler {
	return func(c *call) error {
		p := c.params()
		format := formatParam(&p, export.CSV, export.JSONLines, export.Parquet)
		if err := p.check(); err != nil {
			return err
		}
		return c.sendExport(name, format, func() error { return write(c.request.Context(), c, c.backend.Store, format) })
	}
}

func exportRecommendations(c *call) error {
	p := c.params()
	split, err := parseSplit(c, recommend.Export, p.all)
	p.fail(err)
	format := formatParam(&p, export.CSV, export.JSONLines, export.Parquet)
	if err := p.check(); err != nil {
		return err
	}
	if err := prepareSplit(c, split); err != nil {
		return err
	}
	c.Header().Set("Fancl-Model", strconv.FormatUint(split.Version(), 10))
	for _, warning := range split.Warnings() {
		c.Header().Add(api.WarningHeader, warning)
	}
	return c.sendExport("recommendations", format, func() error {
		return export.Lists(c.request.Context(), c, c.backend.Store, split, format)
	})
}

func exportFactors(c *call) error {
	p := c.params()
	format := formatParam(&p, export.NPZ, export.Parquet)
	if err := p.check(); err != nil {
		return err
	}
	view := c.backend.Engine.View()
	if view.Model() == nil {
		return errNoModel
	}
	return c.sendExport("factors", format, func() error {
		return export.Factors(c.request.Context(), c, c.backend.Store, view, format)
	})
}

func backup(c *call) error {
	return c.sendFile("fancl.backup", binaryType, func() error { return c.backend.Store.Backup(c) })
}
