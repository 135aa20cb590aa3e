package serve

import (
	"net/url"
	"strings"

	"fancl/internal/api"
)

// params reads a URL's query. It keeps the first fault for check to return, so
// a handler reads all it wants and tests once. Unlike url.Values it builds no
// map, and it refuses what nobody read: a mistyped filter must not pass silently.
type params struct {
	pairs []param
	err   error
}

// param is one name=value of the query.
type param struct {
	name, value string
	read        bool // a handler asked for it
}

func (x *exchange) params() params {
	var p params
	query := x.request.URL.RawQuery
	if query == "" {
		return p
	}
	count := strings.Count(query, "&") + 1
	if count > maxListLength {
		p.failf("the URL has more than %d parameters", maxListLength)
		return p
	}
	p.pairs = make([]param, 0, count)
	for pair := range strings.SplitSeq(query, "&") {
		if pair == "" {
			continue
		}
		name, escaped, _ := strings.Cut(pair, "=")
		value, err := url.QueryUnescape(escaped)
		if err != nil {
			p.failf("the parameter %.64q is badly escaped: write %% as %%25", name)
		}
		p.pairs = append(p.pairs, param{name: name, value: value})
	}
	return p
}

func (p *params) failf(format string, args ...any) {
	p.fail(badRequest(format, args...))
}

func (p *params) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// check returns the first fault, after all parameters have been read.
func (p *params) check() error {
	for _, pair := range p.pairs {
		if !pair.read {
			return badRequest("this route has no parameter %.64q: "+
				"/openapi.yaml lists those it has, and an & inside an id is written %%26", pair.name)
		}
	}
	return p.err
}

// all returns every value of a parameter that may be repeated. Values are
// never split at commas, which ids may contain.
func (p *params) all(name string) (values []string) {
	for i := range p.pairs {
		if p.pairs[i].name == name {
			p.pairs[i].read = true
			values = append(values, p.pairs[i].value)
		}
	}
	return values
}

// lookup returns the value of a parameter that may be given once.
func (p *params) lookup(name string) (value string, given bool) {
	values := p.all(name)
	if len(values) > 1 {
		p.failf("%s is given twice: give it once", name)
	}
	if len(values) == 0 {
		return "", false
	}
	return values[0], true
}

func (p *params) text(name string) string {
	value, _ := p.lookup(name)
	return value
}

// id returns an id that must be given.
func (p *params) id(name string) string {
	value := p.text(name)
	p.fail(api.CheckID(name, value))
	return value
}

// optionalID returns "" if the id is not given. One given empty is a fault.
func (p *params) optionalID(name string) string {
	value, given := p.lookup(name)
	if given {
		p.fail(api.CheckID(name, value))
	}
	return value
}

// integer returns the fallback if the parameter is not given.
func (p *params) integer(name string, fallback, least, most int) int {
	text, given := p.lookup(name)
	if !given {
		return fallback
	}
	value, err := api.ParseWhole(name, text, least, most)
	p.fail(err)
	return value
}

// number returns nil if the parameter is not given.
func (p *params) number(name string) *float64 {
	text, given := p.lookup(name)
	if !given {
		return nil
	}
	value, err := api.ParseNumber(name, text)
	p.fail(err)
	return &value
}

// flag is true for a bare name, as in ?wait.
func (p *params) flag(name string) bool {
	text, given := p.lookup(name)
	value, err := api.ParseFlag(name, text)
	p.fail(err)
	return given && value
}

// withoutParams wraps the handler of a route that takes no parameters, to refuse any.
func withoutParams(handle handler) handler {
	return func(c *call) error {
		p := c.params()
		if err := p.check(); err != nil {
			return err
		}
		return handle(c)
	}
}
