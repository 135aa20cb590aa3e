package neighbors

import (
	"math"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/timeline"
)

const (
	// Two events of a user make a pair if they are at most so many events apart.
	togetherWindow = 40
	followsWindow  = 8

	followsDecay   = 0.8  // for each event in between
	followsPrior   = 20   // pairs that go nowhere, so that a few pairs give low scores
	backwardWeight = 0.5  // of an item that came just before, beside one that came just after
	oldestWeight   = 0.25 // of a pair that follows, beside the latest

	// A pair that goes together is divided by these powers of the counts of its user and its two items.
	userDamping   = 0.7
	rowDamping    = 0.5
	columnDamping = 0.3

	// mostOccurrences of an item are enough to find its neighbours.
	mostOccurrences = 400

	itemsPerTask = 32
)

// builder holds the events of all users end to end, and finds them by item.
type builder struct {
	items       []int32
	users       []userRange
	occurrences []occurrence // grouped by item
	starts      []int        // of each item's occurrences
	recency     []float32    // of each event: how much a pair counts that ends there

	// rowScale and columnScale damp hits in the Together table.
	rowScale, columnScale []float32
	ones                  []float32 // the scale of the other table
}

type userRange struct {
	first, end int
	together   float32 // the weight of the user's pairs
	follows    float32
}

type occurrence struct {
	user     int32
	position int32
}

// Build counts the pairs in a timeline, in time linear in its events. Events for
// which counts is false make no pairs. Follows is left empty unless ordered is set.
func Build(team *dense.Team, t *timeline.Timeline, items int, ordered bool, counts func(timeline.Event) bool) Tables {
	b := newBuilder(t, items, counts)
	tables := Tables{Together: make(Table, items)}
	if ordered {
		b.weighByRecency(t, counts)
		tables.Follows = make(Table, items)
	}
	sums := make([]accumulator, team.Size())
	team.Each((items+itemsPerTask-1)/itemsPerTask, func(worker, task int) {
		sum := &sums[worker]
		sum.grow(items)
		for item := task * itemsPerTask; item < min(items, (task+1)*itemsPerTask); item++ {
			tables.Together[item] = b.together(sum, int32(item))
			if ordered {
				tables.Follows[item] = b.follows(sum, int32(item))
			}
		}
	})
	return tables
}

func newBuilder(t *timeline.Timeline, items int, counts func(timeline.Event) bool) *builder {
	b := &builder{
		items:  make([]int32, 0, t.Events),
		users:  make([]userRange, len(t.Users)),
		starts: make([]int, items+1),
	}
	b.ones = slices.Repeat([]float32{1}, items)
	busy := busyFrom(t)
	for u, user := range t.Users {
		first := len(b.items)
		for _, event := range user.Events {
			if counts(event) {
				b.items = append(b.items, event.Item)
				b.starts[event.Item+1]++
			}
		}
		size := float64(len(user.Events))
		trust := min(1, busy/size)
		b.users[u] = userRange{
			first:    first,
			end:      len(b.items),
			together: float32(trust * trust * math.Pow(min(size, 2*togetherWindow), -userDamping)),
			follows:  float32(trust),
		}
	}
	b.scaleByCounts()
	b.groupByItem()
	return b
}

// busyFrom returns the length of history beyond which a user counts for less.
// A crawler has far more events than nearly all people.
func busyFrom(t *timeline.Timeline) float64 {
	sizes := make([]int, len(t.Users), len(t.Users)+1)
	for u, user := range t.Users {
		sizes[u] = len(user.Events)
	}
	sizes = append(sizes, 0)
	slices.Sort(sizes)
	return max(2*togetherWindow, float64(sizes[len(sizes)*19/20]))
}

// scaleByCounts runs while starts still holds the counts.
func (b *builder) scaleByCounts() {
	for _, count := range b.starts[1:] {
		b.rowScale = append(b.rowScale, float32(math.Pow(float64(max(count, 1)), -rowDamping)))
		b.columnScale = append(b.columnScale, float32(math.Pow(float64(max(count, 1)), -columnDamping)))
	}
}

func (b *builder) groupByItem() {
	for item := 1; item < len(b.starts); item++ {
		b.starts[item] += b.starts[item-1]
	}
	next := slices.Clone(b.starts)
	b.occurrences = make([]occurrence, len(b.items))
	for u, user := range b.users {
		for position, item := range b.items[user.first:user.end] {
			b.occurrences[next[item]] = occurrence{user: int32(u), position: int32(position)}
			next[item]++
		}
	}
}

// weighByRecency lets older pairs count less.
func (b *builder) weighByRecency(t *timeline.Timeline, counts func(timeline.Event) bool) {
	const steps = 32
	var ends [steps]int64
	var weights [steps]float32
	for step := range steps {
		later := float64(steps-1-step) / steps
		ends[step] = t.KeyBefore(int(later * float64(t.Events))).Time
		weights[step] = float32(math.Pow(oldestWeight, later))
	}
	b.recency = make([]float32, 0, len(b.items))
	for _, user := range t.Users {
		step := 0
		for _, event := range user.Events {
			for step < steps-1 && event.Time > ends[step] {
				step++
			}
			if counts(event) {
				b.recency = append(b.recency, weights[step])
			}
		}
	}
}

// sampleOf returns an item's occurrences, of which only every so many need be read.
func (b *builder) sampleOf(item int32) (occurrences []occurrence, step int) {
	occurrences = b.occurrences[b.starts[item]:b.starts[item+1]]
	return occurrences, 1 + len(occurrences)/mostOccurrences
}

// around returns the index of an event in b.items, and the range of its user's events within a window of it.
func (b *builder) around(o occurrence, window int) (first, at, end int) {
	user := b.users[o.user]
	at = user.first + int(o.position)
	return max(user.first, at-window), at, min(user.end, at+window+1)
}

func (b *builder) together(sum *accumulator, item int32) []Neighbor {
	occurrences, step := b.sampleOf(item)
	sum.start(len(occurrences) * 2 * togetherWindow)
	for i := 0; i < len(occurrences); i += step {
		first, _, end := b.around(occurrences[i], togetherWindow)
		sum.addAll(b.items[first:end], b.users[occurrences[i].user].together)
	}
	return sum.finish(item, float32(step)*b.rowScale[item], b.columnScale)
}

// follows also counts what came just before, as the order within a sitting is often chance.
func (b *builder) follows(sum *accumulator, item int32) []Neighbor {
	occurrences, step := b.sampleOf(item)
	sum.start(len(occurrences) * 2 * followsWindow)
	var total float32
	for i := 0; i < len(occurrences); i += step {
		first, at, end := b.around(occurrences[i], followsWindow)
		weight := b.users[occurrences[i].user].follows * b.recency[at]
		total += sum.addEach(b.items[first:end], followsWeights[followsWindow-(at-first):], weight)
	}
	return sum.finish(item, 1/(total+followsPrior), b.ones)
}

// followsWeights are those of the events around one, which is in the middle.
var followsWeights = func() (weights [2*followsWindow + 1]float32) {
	for apart := 1; apart <= followsWindow; apart++ {
		weight := float32(math.Pow(followsDecay, float64(apart-1)))
		weights[followsWindow+apart] = weight
		weights[followsWindow-apart] = weight * backwardWeight
	}
	return weights
}()
