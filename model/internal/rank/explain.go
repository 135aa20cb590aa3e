package rank

import (
	"cmp"
	"slices"

	"fancl/model/internal/rank/network"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/trend"
)

// Contribution is what one kind of evidence does for an item's place.
type Contribution struct {
	Kind    string
	Because int32   // the user's item that gives most of it, or -1
	Weight  float32 // the logarithm of the factor by which it raises the score
}

// Explain returns the evidence that speaks for an item, the strongest first. Each kind is weighed by
// what the score loses if its features are those of the user's average candidate. r must have a network.
func (r *Ranker) Explain(u *User, now *trend.Trend, item int32) []Contribution {
	p := pools.Get().(*Pool)
	defer pools.Put(p)
	p.Fill(u, now, Query{})
	p.Describe(&p.features, u, append([]int32{item}, p.Items()...))

	var contributions []Contribution
	for i, m := range r.members {
		for _, evidence := range m.Evidence {
			because, found := int32(-1), r.standsOut(&p.features, evidence.Features[0])
			if witness, ok := u.readings[i].(source.Witness); ok && found {
				because, found = witness.Because(&p.request, evidence.Kind, item)
			}
			weight := r.gainFrom(p, evidence.Features)
			if found && weight > 0 {
				contributions = append(contributions, Contribution{Kind: evidence.Kind, Because: because, Weight: weight})
			}
		}
	}
	slices.SortStableFunc(contributions, func(a, b Contribution) int { return cmp.Compare(b.Weight, a.Weight) })
	return contributions
}

// standsOut reports whether the first item has more of a feature than some other has.
func (r *Ranker) standsOut(features *network.Matrix, name string) bool {
	row := slices.Index(r.features, name)
	return row >= 0 && features.Row(row)[0] > slices.Min(features.Row(row))
}

// gainFrom returns how much higher the first item of p.features scores than it would with the mean of some features.
func (r *Ranker) gainFrom(p *Pool, names []string) float32 {
	var trial network.Matrix // the item as it is, and then with those means
	trial.Reset(len(r.features), 2)
	for row, name := range r.features {
		values := p.features.Row(row)
		source.Fill(trial.Row(row), values[0])
		if slices.Contains(names, name) {
			trial.Row(row)[1] = mean(values)
		}
	}
	r.network.Standardise(&trial)
	scores := r.network.Scores(&p.activations, &trial)
	return scores[0] - scores[1]
}

func mean(values []float32) float32 {
	var sum float32
	for _, value := range values {
		sum += value
	}
	return sum / float32(len(values))
}
