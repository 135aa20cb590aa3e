package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

const listLength = 10 // of the lists that NDCG scores

// judge scores twins on the held-out pairs.
type judge struct {
	*crew
	corpus     *corpus
	panel      []int // users whose lists are scored
	popularity []float32
}

// solved is a part with its users' vectors.
type solved struct {
	*part
	users dense.Matrix
}

func (s solved) vector(user int) []float32 {
	if s.part == nil {
		return nil
	}
	return s.users.Row(user)
}

// marks has a figure for each user, so that two twins can be compared in pairs.
type marks []float64

func (m marks) sum() (total float64) {
	for _, mark := range m {
		total += mark
	}
	return total
}

// clearlyAbove reports whether m's sum exceeds other's by the given share, and
// by more than chance would explain.
func (m marks) clearlyAbove(other marks, share float64) bool {
	const standardErrors = 3
	if len(m) < 2 || len(m) != len(other) {
		return false
	}
	gaps := make(marks, len(m))
	for i := range gaps {
		gaps[i] = m[i] - other[i]
	}
	return gaps.sum() > max(share*other.sum(), standardErrors*stat.StdDev(gaps, nil)*math.Sqrt(float64(len(m))))
}

func popularity(byItem views) []float32 {
	items, users := byItem[itemSide].Dims()
	shares := make([]float32, items-1)
	for i := range shares {
		raters, _ := byItem[itemSide].Row(i)
		shares[i] = float32(len(raters)) / float32(users)
	}
	return shares
}

func (c *crew) newJudge(corpus *corpus) *judge {
	// Scoring lists should cost no more than a round.
	const leastPanel, cellsPerRating = 1000, 12
	j := &judge{crew: c, corpus: corpus, popularity: popularity(corpus.kept)}
	size := max(leastPanel, min(cellsPerRating*corpus.kept[userSide].Len()/len(corpus.items), 10*leastPanel))
	users, _ := corpus.kept[userSide].Dims()
	for u := 0; u < users && len(j.panel) < size; u++ {
		seen, _ := corpus.kept[userSide].Row(u)
		if _, values := corpus.held[userSide].Row(u); len(seen) > 0 && slices.ContainsFunc(values, corpus.scale.liked) {
			j.panel = append(j.panel, u)
		}
	}
	return j
}

// misses returns each user's squared error, in the standard unit.
func (j *judge) misses(rating solved) marks {
	held, sc := j.corpus.held[userSide], &j.corpus.scale
	low, high := sc.standard(float32(sc.low)), sc.standard(float32(sc.high))
	errors := make(marks, rating.users.Rows)
	held.SumRows(j.team, func(worker, u int) float64 {
		index, values := held.Row(u)
		products := grown(&j.scratch[worker].products, len(index))
		kernel.Dots(products, rating.users.Row(u), rating.basis.Data, index)
		for e, item := range index {
			miss := float64(min(max(products[e]+rating.bias[item], low), high) - values[e])
			errors[u] += miss * miss
		}
		return 0
	})
	return errors
}

// rmse is in the standard unit, and 0 with no pairs.
func (j *judge) rmse(errors marks) float64 {
	return math.Sqrt(errors.sum() / float64(max(1, j.corpus.held[userSide].Len())))
}

// noise returns the spread of a rating about its prediction.
func (j *judge) noise(errors marks) float64 {
	const guess, guessPairs = 0.8, 20 // what few pairs cannot overrule
	return math.Sqrt((errors.sum() + guess*guess*guessPairs) / float64(j.corpus.held[userSide].Len()+guessPairs))
}

// gains returns the NDCG of each list in the panel.
func (j *judge) gains(rating, interest solved, noise float64) marks {
	return j.lists(rating, interest, noise, listLength, j.corpus.scale.liked)
}

// picks scores interest alone, on all held-out pairs and in longer lists. That
// varies less by chance than gains, so it chooses better.
func (j *judge) picks(interest solved) marks {
	return j.lists(solved{}, interest, 0, 3*listLength, func(float32) bool { return true })
}

func (j *judge) lists(rating, interest solved, noise float64, length int, relevant func(value float32) bool) marks {
	c := catalogue{items: j.corpus.items, scale: &j.corpus.scale, rating: rating.part, interest: interest.part, noise: noise, popularity: j.popularity}
	c.index()
	const taskUsers = 16
	gains, seenBy := make(marks, len(j.panel)), make([][]int32, j.team.Size())
	j.team.Each((len(j.panel)+taskUsers-1)/taskUsers, func(worker, task int) {
		if seenBy[worker] == nil {
			seenBy[worker] = make([]int32, len(c.items))
		}
		for n := task * taskUsers; n < min(len(j.panel), (task+1)*taskUsers) && j.ctx.Err() == nil; n++ {
			u, stamps := j.panel[n], seenBy[worker]
			seen, _ := j.corpus.kept[userSide].Row(u)
			for _, item := range seen {
				stamps[item] = int32(u + 1)
			}
			list := c.top(taste{rating.vector(u), interest.vector(u)}, Query{N: length}, func(item int32) bool { return stamps[item] == int32(u+1) })
			var liked []int32
			index, values := j.corpus.held[userSide].Row(u)
			for e, item := range index {
				if relevant(values[e]) {
					liked = append(liked, item)
				}
			}
			gains[n] = ndcg(list, liked, length)
		}
	})
	return gains
}

func (m marks) mean() float64 { return m.sum() / float64(max(1, len(m))) }

// ndcg scores a list against the liked items, of which there is at least one.
func ndcg(list []Scored, liked []int32, length int) float64 {
	var gain, ideal float64
	for place := range length {
		worth := 1 / math.Log2(float64(place+2))
		if place < len(liked) {
			ideal += worth
		}
		if place < len(list) && slices.Contains(liked, list[place].Item) {
			gain += worth
		}
	}
	return gain / ideal
}

// agreement returns the mean cosine between a user's interest in the items that
// the twin has not seen them rate, and their held-out picks. It is smooth in the
// settings, where NDCG jumps, and needs no scan.
func (j *judge) agreement(interest solved) float64 {
	basis, users := interest.scoring(), interest.users
	pulled := j.team.Mul(users, j.team.TMul(basis, basis))
	all := j.corpus.all[userSide]
	return all.SumRows(j.team, func(worker, u int) float64 {
		held, _ := j.corpus.held[userSide].Row(u)
		if len(held) == 0 {
			return 0
		}
		index, _ := all.Row(u)
		products := grown(&j.scratch[worker].products, len(index))
		kernel.Dots(products, users.Row(u), basis.Data, index)
		squares, picked := kernel.Dot(users.Row(u), pulled.Row(u)), float32(0)
		floor := 1e-3*squares + 1e-12
		for _, x := range products[:len(index)-len(held)] {
			squares -= x * x
		}
		for _, x := range products[len(index)-len(held):] {
			picked += x
		}
		return float64(picked) / math.Sqrt(float64(max(squares, floor))*float64(len(held)))
	}) / float64(users.Rows)
}
