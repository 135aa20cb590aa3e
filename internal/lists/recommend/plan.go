package recommend

// plan is what a Request comes to for one View, whoever it is for. A batch makes
// one for all its users, whose lists share it. It must not be changed.
type plan struct {
	filter     filter
	booster    booster
	candidates []int32  // nil if there is no such limit; the model's items, or without one the store's numbers
	unranked   []string // the candidates that cannot be ranked

	exploration exploration // only planList fills it
}

func (v *View) plan(r *Request) plan {
	p := plan{filter: newFilter(r), booster: v.newBooster(r.Boost)}
	if r.Candidates == nil {
		return p
	}
	p.candidates = []int32{}
	for _, id := range distinct(r.Candidates) {
		if item, known := v.rankable(id); known {
			p.candidates = append(p.candidates, item)
		} else {
			p.unranked = append(p.unranked, id)
		}
	}
	return p
}

// rankable looks an id up in the model, or without one among the store's rated items.
func (v *View) rankable(id string) (int32, bool) {
	if v.model != nil {
		return v.model.Item(id)
	}
	item := v.store.Item(id)
	return item.Number, item.Count > 0
}
