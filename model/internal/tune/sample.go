package tune

import "fancl/model/internal/factor"

func (r *run) searchCold(newTuner func(r *run, start *factor.ItemFactors) *tuner) (*tuner, factor.Fit) {
	t := newTuner(r, nil)
	return t, t.fitCold()
}
