package neighbors

import (
	"context"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/model/dense"
)

// Build counts the pairs, in time linear in the events. All workers get the same tables, and
// the same as one alone would. If the context is cancelled, they must be discarded.
func (x *Index) Build(ctx context.Context, reuse Reuse) Tables {
	t := x.timeline
	x.reuse = reuse
	x.groupByItem()
	b := &builder{Index: x, team: t.Team, group: t.Group, sums: make([]accumulator, t.Team.Size())}
	tables := Tables{Together: b.table(ctx, b.together())}
	if x.ordered {
		tables.Follows = b.table(ctx, b.follows())
	}
	return tables
}

// builder makes a table one block of items at a time. Each worker owns some rows of a
// block. It adds the others' sums for those to its own, and shares the best neighbours.
type builder struct {
	*Index
	team  *dense.Team
	group *collective.Group
	sums  []accumulator // by goroutine

	// These are reused from block to block, as collecting them would cost more than the sums.
	packed   [][]byte // by chunk
	messages [][]byte // by worker
}

// chunk is a few consecutive items, which are one task and have one owner.
type chunk struct{ first, end int32 }

const pairsPerChunk = 1 << 16

// chunksPerBlock gives each worker enough tasks, and yet keeps messages small: a chunk's takes up to 512 KB.
func (b *builder) chunksPerBlock() int {
	const perWorker, most = 16, 256
	if b.group.Workers() == 1 {
		return most
	}
	return min(perWorker*b.group.Workers(), most)
}

// chunks cuts the items so that each has about the same work.
func (b *builder) chunks(reach int) (chunks []chunk) {
	first, pairs := int32(0), 0
	for item := range int32(len(b.counts)) {
		pairs += (b.sampled(item) + 1) * 2 * reach
		if pairs >= pairsPerChunk || int(item) == len(b.counts)-1 {
			chunks = append(chunks, chunk{first: first, end: item + 1})
			first, pairs = item+1, 0
		}
	}
	return chunks
}

func (b *builder) table(ctx context.Context, f formula) Table {
	room := b.room(chunk{end: int32(len(b.counts))}, f.reach)
	table := Table{ends: make([]int, 0, len(b.counts)), neighbors: make([]Neighbor, 0, room)}
	parts := make([]Table, b.chunksPerBlock())
	for chunks := b.chunks(f.reach); len(chunks) > 0 && ctx.Err() == nil; {
		block := chunks[:min(len(chunks), len(parts))]
		chunks = chunks[len(block):]
		received := b.exchangeSums(f, block)
		b.team.Each(len(block), func(goroutine, c int) {
			if b.owner(c) == b.group.Worker() {
				parts[c] = b.finishChunk(&b.sums[goroutine], parts[c], f, block[c], received[c])
			}
		})
		b.shareRows(parts[:len(block)])
		for _, part := range parts[:len(block)] {
			for row := range part.ends {
				table.add(part.Row(int32(row)))
			}
		}
	}
	return table
}

// room returns how many neighbours a chunk's rows can have.
func (b *builder) room(c chunk, reach int) (neighbors int) {
	for item := c.first; item < c.end; item++ {
		neighbors += min(b.kept(item), b.counts[item]*2*reach)
	}
	return neighbors
}

// kept returns how many neighbours an item may have. In a large catalog most items are
// rare, and their rows would be most of the model though they rest on a user or two.
func (b *builder) kept(item int32) int {
	const largeCatalog, fewest, perEvent = 1 << 16, 16, 3
	if len(b.counts) <= largeCatalog {
		return Kept
	}
	return min(Kept, max(fewest, perEvent*b.counts[item]))
}

// owner returns the worker that finishes the chunk at a place in its block.
func (b *builder) owner(place int) int { return place % b.group.Workers() }

// sum starts an item's row with this worker's pairs. The item's own place holds the row's norm.
func (b *builder) sum(a *accumulator, f formula, item int32, otherPairs int) {
	a.start(len(b.counts), b.windows(a, item, f.reach)+otherPairs)
	a.set(item, f.add(a))
}

// finishChunk returns the rows of a chunk, in the storage of spare.
func (b *builder) finishChunk(a *accumulator, spare Table, f formula, c chunk, others []sections) Table {
	room := b.room(c, f.reach)
	part := Table{ends: spare.ends[:0], neighbors: slices.Grow(spare.neighbors[:0], room)}
	rows := make([][]byte, len(others))
	for item := c.first; item < c.end; item++ {
		for i := range others {
			rows[i] = others[i].next()
		}
		if b.reuse.has(item) {
			part.neighbors = b.reuse.appendRow(part.neighbors, f.earlier, item)
		} else {
			b.sumAll(a, f, item, rows)
			rowScale := f.rowScale(item, a.sums[item])
			a.set(item, 0)
			part.neighbors = a.finish(part.neighbors, b.kept(item), rowScale, f.columnScale)
		}
		part.ends = append(part.ends, len(part.neighbors))
	}
	return part
}

// sumAll starts an item's row with the pairs of all workers.
func (b *builder) sumAll(a *accumulator, f formula, item int32, others [][]byte) {
	otherPairs := 0
	for _, row := range others {
		otherPairs += len(row) / sumSize
	}
	b.sum(a, f, item, otherPairs)
	for _, row := range others {
		a.addPacked(row)
	}
}
