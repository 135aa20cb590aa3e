package recommend

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"fancl/internal/lists/catalog"
	"fancl/internal/lists/rule"
)

// withScope returns a request whose rules know the time, and the item that a list of similar ones is for.
func (v *View) withScope(r Request, snapshot *catalog.Snapshot) Request {
	if r.Filter == nil && r.Boost == nil {
		return r
	}
	scope := rule.Scope{Now: time.Now()}
	if len(r.Items) > 0 {
		scope.PageID = r.Items[0]
		scope.Page = snapshot.Description(v.Store.Item(scope.PageID).Number)
	}
	r.Filter = r.Filter.Within(scope)
	r.Boost = r.Boost.Within(scope)
	return r
}

// Warnings returns those that every list for a request would have.
func (v *View) Warnings(r Request) []string { return v.gather(r).warnings }

// gatherWarnings notes the parts of a request that are valid, but can hardly do what they are meant to.
func (p *plan) gatherWarnings() {
	p.warnOfJoinedIDs("item", p.r.Items)
	p.warnOfJoinedIDs("candidates", p.r.Candidates)
	p.warnOfJoinedIDs("exclude", p.r.Exclude)
	if p.r.Filter == nil && p.r.Boost == nil && p.r.MaxPer == nil {
		return
	}
	p.catalog.ReadSchema(func(schema *rule.Schema) {
		if p.r.Filter != nil {
			p.warn("filter", p.r.Filter.Warnings(schema)...)
		}
		if p.r.Boost != nil {
			p.warn("boost", p.r.Boost.Warnings(schema)...)
		}
		for _, limit := range p.r.MaxPer {
			if limit.Attribute != "" && limit.Attribute != "category" {
				p.warn("max_per", schema.Warnings(limit.Attribute)...)
			}
		}
	})
}

// warn adds sentences whose subject is a parameter.
func (p *plan) warn(parameter string, predicates ...string) {
	const most = 5 // for one parameter, as each list of a batch repeats them
	for _, predicate := range predicates[:min(len(predicates), most)] {
		p.warnings = append(p.warnings, parameter+" "+predicate)
	}
}

// warnOfJoinedIDs looks for a list that was joined with commas, as JavaScript joins one. A known id may well hold a comma.
func (p *plan) warnOfJoinedIDs(parameter string, ids []string) {
	at := slices.IndexFunc(ids, func(id string) bool { return strings.Contains(id, ",") && !p.knows(id) })
	if at >= 0 {
		p.warn(parameter, fmt.Sprintf("has %.64q, which is read as one id, and no item has it: "+
			"give each id by itself, as in %s=1&%[2]s=2", ids[at], parameter))
	}
}

func (p *plan) knows(id string) bool {
	_, rankable := p.rankable(id)
	return rankable || p.Store.Item(id).Number >= 0
}
