package recommend

import (
	"crypto/sha256"
	"slices"
	"sync/atomic"

	"fancl/internal/lists/catalog"
	"fancl/model"
	"fancl/store"
)

// plan is what a request comes to under one view, whoever it is for. The lists of a batch share one, so it must not be changed.
// Its items are the model's. Before the first fit they are the store's numbers.
type plan struct {
	*View
	r       Request
	catalog *catalog.Snapshot

	condition  catalog.Condition
	excluded   map[string]bool // nil if there are none
	named      map[string]bool // the ids of the candidates that can be ranked; nil unless the request names any
	basket     []int32         // those of r.Items that can be ranked; a scan compares these, which is quicker than their ids
	candidates []int32         // nil unless the request names them
	unranked   []string        // the candidates that cannot be ranked
	newcomers  newcomers
	warnings   []string
}

func (v *View) gather(r Request) *plan {
	if r.Rerank {
		r.ExcludeTypes, r.OnlyTypes = nil, nil
	}
	r.IncludeRated = r.IncludeRated || r.Rerank || r.judgesTypes()
	snapshot := v.catalog.Snapshot()
	r = v.withScope(r, snapshot)
	p := &plan{View: v, r: r, catalog: snapshot, condition: catalog.NewCondition(r.Categories, r.Filter)}
	if v.Live != nil {
		v.Live.Cover(p.catalog.Len())
	}
	p.excluded = setOf(r.Exclude)
	for _, id := range r.Items {
		if item, known := p.rankable(id); known {
			p.basket = append(p.basket, item)
		}
	}
	p.gatherCandidates()
	p.gatherNewcomers()
	for _, id := range p.unranked {
		delete(p.named, id)
	}
	p.gatherWarnings()
	return p
}

func (p *plan) gatherCandidates() {
	if p.r.Candidates == nil {
		return
	}
	p.named = make(map[string]bool, len(p.r.Candidates))
	for _, id := range p.r.Candidates {
		p.named[id] = true
	}
	if p.r.isTrending() && p.Live != nil { // the trend ranks new items too, so it goes by ids
		return
	}
	p.candidates = []int32{}
	for _, id := range distinct(p.r.Candidates) {
		item, known := p.rankable(id)
		if known {
			p.candidates = append(p.candidates, item)
		} else {
			p.unranked = append(p.unranked, id)
		}
	}
}

// rankable looks an id up in the model, or without one among the store's rated items.
func (p *plan) rankable(id string) (item int32, known bool) {
	if p.Live != nil {
		return p.Live.Fitted.Item(id)
	}
	stored := p.Store.Item(id)
	return stored.Number, stored.Count > 0
}

// lookUp is rankable for any item that the store or the model has met.
func (p *plan) lookUp(id string) (item int32, known bool) {
	if p.Live != nil {
		return p.Live.LookUp(id)
	}
	number := p.Store.Item(id).Number
	return number, number >= 0
}

// itemOf returns the item of one of the store's numbers.
func (p *plan) itemOf(number int32) int32 {
	if p.Live == nil {
		return number
	}
	return p.Live.ItemOf(number)
}

func (p *plan) id(item int32) string {
	if p.Live == nil {
		return p.Store.ItemIDs()[item]
	}
	return p.Live.ID(item)
}

// description returns nil for an item that has none.
func (p *plan) description(item int32) *store.Description {
	switch {
	case p.catalog.Undescribed(): // this spares a look-up that misses the CPU's caches in a large catalogue
		return nil
	case p.Live == nil:
		return p.catalog.Description(item)
	}
	return p.catalog.Description(p.Live.NumberOf(item))
}

// meets reports whether an item with so many ratings meets the part of a request that many requests share.
func (p *plan) meets(item int32, count int) bool {
	id := ""
	if p.r.Filter != nil && p.r.Filter.ReadsID() { // a scan is spared the look-up otherwise
		id = p.id(item)
	}
	return count >= p.r.MinCount && p.condition.Keeps(id, p.description(item))
}

// allows reports whether an item with so many ratings may be listed, whoever the list is for.
func (p *plan) allows(item int32, id string, count int) bool {
	return !p.excluded[id] && !slices.Contains(p.r.Items, id) && (p.named == nil || p.named[id]) && p.meets(item, count)
}

// suits reports whether an item may be listed for this user. The model checks that itself for a user's own list.
func (j *job) suits(item int32) bool {
	return (j.r.IncludeRated || !j.user.History.Has(item)) && j.own.allows(item) && j.reachesMinRating(item)
}

func (j *job) reachesMinRating(item int32) bool {
	return j.r.MinRating == nil || j.Live.Rating(j.user.History, item) >= float32(*j.r.MinRating)
}

// query puts the request in the model's terms, for the top so many items.
func (j *job) query(depth int) model.Query {
	filter := &scanFilter{job: j, selection: j.selection()}
	var among *model.Subset
	if filter.selection != nil {
		among = j.subset(filter.selection)
	}
	if among != nil {
		filter.selection = nil
	}
	candidates := j.candidates
	if j.own.only != nil {
		candidates = j.onlyCandidates()
	}
	return model.Query{
		N:            depth,
		Among:        among,
		Skip:         filter.skips,
		Candidates:   candidates,
		IncludeRated: j.r.IncludeRated,
		MinRating:    j.r.MinRating,
		ByRating:     j.r.Sort == ByRating,
		Done:         j.r.Done,
	}
}

// selection is what a view remembers of one condition. Lists first judge the items that they meet one by one.
// Once that has cost a good part of a pass over the catalogue, all items are judged, and from then
// on only those whose descriptions change. So a condition that is used once costs no pass of its own.
type selection struct {
	judged atomic.Int64 // about how many items lists have judged one by one
	subset catalog.Derived[*model.Subset]
}

type selectionKey struct {
	condition [sha256.Size]byte
	minCount  int
}

// selection returns nil if the request has no condition.
func (p *plan) selection() *selection {
	const allBytes, fewest, most = 64 << 20, 16, 1024 // a subset takes about a byte for each item
	key := selectionKey{condition: p.condition.Key, minCount: p.r.MinCount}
	if key == (selectionKey{}) {
		return nil
	}
	return p.selections.Get(key, min(max(allBytes/(len(p.Live.Fitted.Items())+1), fewest), most))
}

// subset returns the model's items that meet the condition, or nil while finding them would not pay.
func (p *plan) subset(s *selection) *model.Subset {
	const worthAPass = 4 // when one item in so many has been judged
	fitted := p.Live.Fitted
	if worthAPass*s.judged.Load() < int64(len(fitted.Items())) {
		return nil
	}
	keeps := func(item int32) bool { return !p.r.cancelled() && p.meets(item, fitted.Count(item)) }
	return s.subset.At(p.catalog.Revision, func(last *model.Subset, since uint64) (*model.Subset, bool) {
		if last == nil {
			return fitted.Subset(keeps), !p.r.cancelled()
		}
		var changed []int32
		for number := range p.catalog.ChangedSince(since) {
			changed = append(changed, p.Live.ItemOf(number))
		}
		return last.Revised(changed, keeps), !p.r.cancelled()
	})
}

// scanFilter answers the model's scans, which ask about item after item. For the items of the fit it reads only
// the plan and its snapshot. The few that came later are proposed by the trend, and need their live counts.
type scanFilter struct {
	*job
	selection *selection // nil if no condition is left to judge

	asked    int
	verdicts []verdict // by item; nil until it has been asked often
}

type verdict uint8

const (
	unjudged verdict = iota
	allowed
	rejected
)

func (f *scanFilter) skips(item int32) bool {
	switch {
	case f.excluded != nil && f.excluded[f.Live.ID(item)] || slices.Contains(f.basket, item), !f.own.allows(item):
		return true
	case !f.r.isPersonal() && (f.named != nil && !f.named[f.Live.ID(item)] || !f.suits(item)):
		return true
	case f.Live.IsNew(item):
		return !f.allowsNew(item)
	case f.selection == nil:
		return !f.condition.Listable(f.description(item)) // an item of a subset may have expired since
	}
	return f.judge(item) == rejected
}

// allowsNew needs a rating of the item, as the trend may still propose one whose ratings were deleted.
func (f *scanFilter) allowsNew(item int32) bool {
	id := f.Live.ID(item)
	if !f.condition.Keeps(id, f.description(item)) || slices.Contains(f.r.Items, id) {
		return false
	}
	count := f.Live.Count(item)
	return count >= f.r.MinCount && (count > 0 || f.Live.RatedElsewhere(item)) && f.reachesMinRating(item)
}

// judge remembers its verdicts, or a narrow condition would be judged over the whole catalogue for each of
// the ranker's sources. It starts to do so only once it has been asked often, as most lists are found sooner.
func (f *scanFilter) judge(item int32) verdict {
	const often, countedAtOnce = 1024, 32
	if f.asked%countedAtOnce == 0 {
		f.selection.judged.Add(countedAtOnce)
	}
	f.asked++
	if f.asked == often {
		f.verdicts = make([]verdict, len(f.Live.Fitted.Items()))
	}
	if f.verdicts != nil && f.verdicts[item] != unjudged {
		return f.verdicts[item]
	}
	v := rejected
	if !f.r.cancelled() && f.meets(item, f.Live.Fitted.Count(item)) {
		v = allowed
	}
	if f.verdicts != nil {
		f.verdicts[item] = v
	}
	return v
}

// setOf returns nil for no ids.
func setOf(ids []string) map[string]bool {
	if len(ids) == 0 {
		return nil
	}
	set := make(map[string]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}

// distinct keeps the first of each id.
func distinct(ids []string) []string {
	seen := make(map[string]bool, len(ids))
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool {
		repeated := seen[id]
		seen[id] = true
		return repeated
	})
}
