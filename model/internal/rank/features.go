package rank

import (
	"math"
	"time"

	"fancl/model/internal/trend"
)

// The features of an item in a user's pool: the rows of a matrix. Most are logarithms.
// A stored network depends on their order and their formulas.
const (
	featureOne = iota

	// Interest in the item, beside the user's best items. One for each of a User's vectors.
	featureInterest
	featureLatest
	featureRecent
	featureDisliked
	featureLasting
	featureMargin // of the predicted rating over liking
	featureAppeal // about the logarithm of the chance that it is liked

	// The tables' scores. One for each column of tableScores.
	featureTogether
	featureLately
	featureClosest
	featureNearby
	featureNext
	featureSoon
	featureTogetherShare // beside the user's best items
	featureNearbyShare
	featureSoonShare

	// The item alone. The first three are one for each span of the trend.
	featureBurst
	featureTrend
	featureSeason
	featurePopular
	featureAge
	featureLength
	featureCountGap // from what the user usually takes
	featureAgeGap

	// The user alone.
	featureEvents
	featureSitting
	featureIdle
	featureStrength // of the interest in their best items

	// The user's own past with the item.
	featureOwnCount
	featureOwnEvents // since they last had it
	featureOwnIdle
	featureOwnSitting // 1 if they had it since their last pause
	featureOwnHabit
	featureOwnEcho
	featureOwnRate // at which they come back to any item

	featureCount
)

// featureCommon takes the row of featureLately, which says nothing where times carry no order.
const featureCommon = featureLately

const tiny = 1e-20

// log is the logarithm to base 2, drawn straight between powers of two. That is
// all that a feature needs, and costs a tenth of the exact one.
func log(x float32) float32 {
	const mantissa, exponentBias = 1 << 23, 127
	return float32(int32(math.Float32bits(x))-exponentBias*mantissa) / mantissa
}

// maxPositive is max without a branch, for a second argument that is not negative.
func maxPositive(a, b float32) float32 {
	return math.Float32frombits(uint32(max(int32(math.Float32bits(a)), int32(math.Float32bits(b)))))
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

func fill(row []float32, value float32) {
	for i := range row {
		row[i] = value
	}
}

// Floors are added before a logarithm: scores well below them count as none.
const shareFloor = 0.05

var (
	tableFloors = tableScores{1e-4, 1e-4, 2e-3, 1e-4, 3e-4, 3e-4}
	trendFloors = [trend.Spans]float32{0.3, 0.5, 1} // in events
)

// describe writes the features of items into a matrix. w must be set up for the user.
func (s *Sources) describe(w *workspace, out *matrix, u *User, now *trend.Trend, items []int32) {
	out.resize(featureCount, len(items))
	clear(out.data)
	fill(out.row(featureOne), 1)
	s.describeFactors(w, out, u, items)
	s.describeTables(w, out, u, items)
	s.describeItems(out, u, items)
	describeOwn(w, out, u, items, now.Now)
	fill(out.row(featureEvents), log(float32(u.events+1)))
	fill(out.row(featureStrength), log(u.vectorUnits[vectorInterest]+1e-3))
	if s.Ordered {
		describeTrend(out, now, items)
		fill(out.row(featureSitting), log(float32(u.sitting+1)))
		fill(out.row(featureIdle), idle(now.Now, u.lastTime))
	} else {
		s.describeCommon(w, out, u, items)
	}
}

// idle describes the time from then until now.
func idle(now, then int64) float32 {
	const floor, ceiling = float64(10 * time.Minute), 1e5
	return log(float32(1 + min(max(float64(now)-float64(then), 0)/floor, ceiling)))
}

func (s *Sources) describeFactors(w *workspace, out *matrix, u *User, items []int32) {
	w.known = w.known[:0]
	for _, item := range items {
		w.known = append(w.known, min(item, int32(len(s.Counts)-1)))
	}
	// A few items at a time, so that their vectors stay in the first cache for all of the user's.
	const floatsAtOnce = 4096
	itemsAtOnce := max(1, floatsAtOnce/s.factors.catalog.Interest.Basis().Stride())
	for from := 0; from < len(items); from += itemsAtOnce {
		some := w.known[from:min(from+itemsAtOnce, len(items))]
		for vector, x := range u.vectors {
			if x != nil {
				s.factors.interests(out.row(featureInterest + vector)[from:], x, some)
			}
		}
	}
	if u.taste != nil {
		s.steadyInterest(w, out.row(featureInterest), u)
	}
	for vector := range u.vectors {
		row := out.row(featureInterest + vector)
		perUnit := 1 / (u.vectorUnits[vector] + tiny)
		for i, item := range items {
			if !s.knows(item) {
				row[i] = 0
			}
			row[i] = log(maxPositive(row[i], 0)*perUnit + shareFloor)
		}
	}
	if u.rating == nil {
		return
	}
	row := out.row(featureMargin)
	s.factors.margins(row, u.rating, w.known)
	appeals := out.row(featureAppeal)
	for i, item := range items {
		if !s.knows(item) {
			row[i] = 0
		}
		shortfall := maxPositive(1.5-row[i], 0)
		appeals[i] = -shortfall * shortfall / 2
	}
}

// steadyInterest replaces the interests in w.known by those of the user's taste, which rests on more
// events and so varies less by chance. The cap still keeps a low rating from bringing in its like.
func (s *Sources) steadyInterest(w *workspace, interests []float32, u *User) {
	const mostRise = 1.5
	tastes := w.scratch.Products.Take(len(interests))
	s.factors.interests(tastes, u.taste, w.known)
	for i, taste := range tastes {
		interests[i] = min(taste, mostRise*interests[i])
	}
}

func (s *Sources) describeTables(w *workspace, out *matrix, u *User, items []int32) {
	w.sumFor(s, u, items)
	perTogether := 1 / (u.tableUnits[tableTogether] + tiny)
	perNearby := 1 / (u.tableUnits[tableNearby] + tiny)
	perSoon := 1 / (u.tableUnits[tableSoon] + tiny)
	togetherShares := out.row(featureTogetherShare)
	nearbyShares := out.row(featureNearbyShare)
	soonShares := out.row(featureSoonShare)
	for i, item := range items {
		scores := w.tables.of(item)
		for column, score := range scores {
			out.data[(featureTogether+column)*out.stride+i] = log(score + tableFloors[column])
		}
		togetherShares[i] = log(scores[tableTogether]*perTogether + shareFloor)
		nearbyShares[i] = log(scores[tableNearby]*perNearby + shareFloor)
		soonShares[i] = log(scores[tableSoon]*perSoon + shareFloor)
	}
}

// describeCommon adds up each item's scores for those of its neighbours that Together proposes.
// A rare item shares few users with the history itself, but more with what goes with that.
func (s *Sources) describeCommon(w *workspace, out *matrix, u *User, items []int32) {
	const floor = 0.01
	proposed := u.proposals[Together].items
	w.together.Reset(len(proposed))
	for _, item := range proposed {
		w.together.Add(item)
	}
	w.sieve.set(proposed, 1)
	row := out.row(featureCommon)
	for i, item := range items {
		var sum float32
		for _, neighbor := range w.sieve.sift(s.Tables.Together.Row(item)) {
			if w.together.Number(neighbor.Item) != 0 {
				sum += neighbor.Score
			}
		}
		row[i] = log(sum + floor)
	}
	w.sieve.set(proposed, 0)
}

func (s *Sources) describeItems(out *matrix, u *User, items []int32) {
	counts := out.row(featurePopular)
	ages := out.row(featureAge)
	lengths := out.row(featureLength)
	countGaps := out.row(featureCountGap)
	ageGaps := out.row(featureAgeGap)
	for i, item := range items {
		traits := s.traitsOf(item)
		counts[i] = traits.count
		ages[i] = traits.age
		lengths[i] = traits.length
		if u.events > 0 {
			countGaps[i] = abs(traits.count - u.usualCount)
			ageGaps[i] = abs(traits.age - u.usualAge)
		}
	}
}

func describeTrend(out *matrix, now *trend.Trend, items []int32) {
	for span := range trend.Spans {
		row := out.row(featureBurst + int(span))
		counts := now.Counts[span]
		events := counts.Total()
		for i, item := range items {
			row[i] = log(counts.Share(item)*events + trendFloors[span])
		}
	}
}
