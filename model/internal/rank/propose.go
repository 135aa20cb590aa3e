package rank

import (
	"fancl/model/internal/best"
	"fancl/model/internal/factor"
)

// spare returns how many proposals a User keeps: more than the quota, for a filter to drop.
func spare(source Source) int { return quotas[source] + 8 }

// topForUnit is how many of a source's best scores make its unit.
const topForUnit = 10

// unitOf returns the mean of the best scores of a sorted list.
func unitOf(top []best.Entry) (unit float32) {
	for _, entry := range top[:min(len(top), topForUnit)] {
		unit += entry.Score() / topForUnit
	}
	return unit
}

// proposeByInterest scans the catalog for each source of the interest model, and sets the vectors' units.
func (s *Sources) proposeByInterest(w *workspace, u *User) {
	for vector, x := range u.vectors[:vectorDisliked] {
		if x != nil {
			top := s.factors.top(&w.top, x, spare(Source(vector)), w.had)
			u.proposals[vector] = best.Items(top)
			u.vectorUnits[vector] = unitOf(top)
		}
	}
	for vector := vectorDisliked; vector < vectorCount; vector++ {
		if x := u.vectors[vector]; x != nil {
			// These propose nothing, so their unit is a rough one that needs no scan.
			u.vectorUnits[vector] = factor.Norm(x) * s.meanLength / 2
		}
	}
}

// proposeByTables sums the rows of the user's seeds, and takes the best of each column.
func (s *Sources) proposeByTables(w *workspace, u *User) {
	w.tables.addSeeds(s, u.latest)
	propose := func(source Source) []best.Entry {
		column := tableColumns[source]
		top := w.tables.top(&w.top, column, spare(source), w.had)
		u.proposals[source] = best.Items(top)
		u.tableUnits[column] = unitOf(top)
		return top
	}
	together := propose(Together)
	for _, entry := range together[:min(len(together), nearbySeeds)] {
		seed := seed{item: entry.Item()}
		seed.weights[tableNearby] = entry.Score() / u.tableUnits[tableTogether] / float32(nearbySeeds)
		u.nearby = append(u.nearby, seed)
	}
	w.tables.addNearby(s, u.nearby)
	propose(Nearby)
	if s.Ordered {
		propose(Next)
		propose(Soon)
	}
}
