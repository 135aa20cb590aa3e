package serve

import (
	_ "embed"
	"net/http"
	"net/http/pprof"

	"fancl/internal/api"
)

//go:embed openapi.yaml
var specification []byte

var statusOK = []byte(`{"status":"ok"}` + "\n")

// sendOK answers a probe. The route's policy has already refused it if the daemon is not ready.
func sendOK(c *call) error { return c.send(http.StatusOK, statusOK) }

func status(c *call) error {
	answer := c.backend.Status()
	answer.ReadOnly = c.server.guard.check(c.request, full) != nil
	answer.Placements = c.backend.Placements.File().Names()
	return c.reply(http.StatusOK, answer)
}

func sendSpecification(c *call) error {
	c.Header().Set("Content-Type", "application/yaml")
	_, err := c.Write(specification)
	return err
}

func compact(c *call) error {
	before := c.backend.Store.Stats().Bytes
	if err := c.backend.Store.Compact(c.request.Context()); err != nil {
		return err
	}
	after := c.backend.Store.Stats().Bytes
	return c.reply(http.StatusOK, map[string]int64{"bytes_before": before, "bytes_after": after})
}

// delegate passes a route with no parameters on to one of the handlers in Options, which may be nil.
func delegate(to http.Handler) handler {
	return withoutParams(func(c *call) error {
		if to == nil {
			return api.NotFoundf("this server was started without %.256s", c.request.URL.Path)
		}
		to.ServeHTTP(c, c.request)
		return nil
	})
}

func profile(c *call) error {
	if !c.server.options.Pprof {
		return api.NotFoundf("profiling is off: start the daemon with --pprof")
	}
	p := c.params()
	for _, name := range []string{"seconds", "debug", "gc"} {
		p.text(name) // package pprof reads the value
	}
	if err := p.check(); err != nil {
		return err
	}
	switch c.request.PathValue("profile") {
	case "profile":
		pprof.Profile(c, c.request)
	case "trace":
		pprof.Trace(c, c.request)
	default: // pprof.Cmdline is left out: the command line may hold a key
		pprof.Index(c, c.request)
	}
	return nil
}
