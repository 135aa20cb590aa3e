package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"fancl/internal/kafka"
	"fancl/internal/support/wait"
	"fancl/store"
)

// idlePause is how long a reader with nothing to fetch waits before it looks at its partitions again.
const idlePause = 25 * time.Millisecond

var errLayoutChanged = errors.New("its leader is changing")

// reader reads the partitions that one broker leads. One that fails is set
// aside and tried again later, while the others go on.
type reader struct {
	session    *session
	consumer   *Consumer
	partitions map[int32]*partitionReader

	fetcher *kafka.Fetcher
	decoder kafka.Decoder
	chunker *chunker
}

// partitionReader is a reader's state of one partition.
type partitionReader struct {
	cursor  cursor
	checked bool      // the position is known to be in the leader's log, so it may be fetched
	checkAt time.Time // when to check it, while it is not
	backoff kafka.Backoff
}

func (s *session) newReader(ctx context.Context, source store.Source, broker int32, partitions []int32) *reader {
	r := &reader{
		session:    s,
		consumer:   s.consumer,
		partitions: map[int32]*partitionReader{},
		fetcher:    s.consumer.client.NewFetcher(ctx, s.layout, broker),
		chunker:    newChunker(ctx, s.consumer.options, s.chunks),
	}
	for _, partition := range partitions {
		r.partitions[partition] = &partitionReader{cursor: cursor{position: positionIn(source, partition)}}
	}
	return r
}

// run returns when ctx ends, or at a gap at which the consumer must stop.
func (r *reader) run(ctx context.Context) {
	defer r.fetcher.Close()
	for ctx.Err() == nil {
		gaps := r.checkPositions(ctx)
		r.chunker.send()
		if r.consumer.stopsAt(gaps) {
			return
		}
		r.fetch(ctx)
		r.chunker.send()
	}
}

// fetch parses one answer of the broker.
func (r *reader) fetch(ctx context.Context) {
	offsets := map[int32]int64{}
	for partition, p := range r.partitions {
		if p.checked {
			offsets[partition] = p.cursor.position.offset
		}
	}
	if len(offsets) == 0 {
		wait.Sleep(ctx, idlePause)
		return
	}
	fetched, err := r.fetcher.Fetch(offsets)
	if err != nil {
		for partition := range offsets {
			r.fail(ctx, partition, err)
		}
		return
	}
	for i := range fetched {
		partition := fetched[i].Partition
		if err := r.parse(&fetched[i]); err != nil {
			r.fail(ctx, partition, err)
			continue
		}
		r.partitions[partition].backoff = kafka.Backoff{}
		r.consumer.progress.setPartitionFailure(partition, nil)
	}
}

// parse moves the partition's cursor past what it could parse, even if it then fails.
func (r *reader) parse(slice *kafka.Slice) error {
	if slice.Err != nil {
		return slice.Err
	}
	p := r.partitions[slice.Partition]
	p.cursor.end = slice.End
	r.chunker.begin(slice.Partition, p.cursor)
	err := r.decoder.Decode(slice, r.chunker)
	p.cursor = r.chunker.noteCursor()
	return err
}

// fail reports why a partition is not being read, and sets it aside for a while.
func (r *reader) fail(ctx context.Context, partition int32, err error) {
	if ctx.Err() != nil {
		return
	}
	r.consumer.progress.setPartitionFailure(partition, fmt.Errorf("partition %d: %w", partition, err))
	r.consumer.suspectLayout()
	if errors.Is(err, kafka.ErrSlow) {
		return // the fetch is still under way
	}
	p := r.partitions[partition]
	p.checked = false
	p.checkAt = time.Now().Add(p.backoff.Next(maxBackoff))
}

// checkPositions compares with the leader's log each position that is due. It returns the gaps that it finds.
func (r *reader) checkPositions(ctx context.Context) (gaps []string) {
	var due []int32
	for partition, p := range r.partitions {
		if !p.checked && time.Now().After(p.checkAt) {
			due = append(due, partition)
		}
	}
	if len(due) == 0 {
		return nil
	}
	edges, err := r.listEdges(ctx, due)
	for _, partition := range due {
		if err != nil {
			r.fail(ctx, partition, err)
			continue
		}
		found, err := r.checkPosition(ctx, partition, edges)
		if err != nil {
			r.fail(ctx, partition, err)
		}
		gaps = append(gaps, found...)
	}
	return gaps
}

// edges holds each edge of some partitions.
type edges map[kafka.Edge]map[int32]kafka.Listed

func (r *reader) listEdges(ctx context.Context, partitions []int32) (edges, error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	all := edges{}
	for _, edge := range []kafka.Edge{kafka.Start, kafka.Stable, kafka.End} {
		listed, err := r.consumer.client.ListOffsets(ctx, r.session.layout, partitions, edge)
		if err != nil {
			return nil, err
		}
		all[edge] = listed
	}
	return all, nil
}

// checkPosition moves a partition's cursor over any gap, and lets it be fetched.
func (r *reader) checkPosition(ctx context.Context, partition int32, all edges) ([]string, error) {
	p := r.partitions[partition]
	log, err := r.describeLog(ctx, partition, all)
	if err != nil {
		return nil, err
	}
	at, gaps := log.resume(p.cursor.position)
	if len(gaps) > 0 {
		// A deposed leader or a re-created topic would show a gap that is not there.
		if err := r.confirmLayout(ctx); err != nil {
			return nil, err
		}
		r.chunker.addGaps(gaps)
	}
	if r.consumer.stopsAt(gaps) {
		return gaps, nil
	}
	p.cursor = cursor{position: at, leaderEpoch: log.leaderEpoch, target: log.stable, end: log.end}
	p.checked = true
	r.chunker.begin(partition, p.cursor)
	r.chunker.noteCursor()
	return gaps, nil
}

func (r *reader) describeLog(ctx context.Context, partition int32, all edges) (log partitionLog, err error) {
	start := all[kafka.Start][partition]
	stable := all[kafka.Stable][partition]
	end := all[kafka.End][partition]
	if err := cmp.Or(start.Err, stable.Err, end.Err); err != nil {
		return log, err
	}
	log = partitionLog{
		partition:   partition,
		leaderEpoch: r.session.layout.Leaders[partition].Epoch,
		start:       start.Offset,
		stable:      stable.Offset,
		end:         end.Offset,
		epochEnd:    position{epoch: kafka.NoEpoch},
	}
	// Only an election can have cut the log.
	epoch := r.partitions[partition].cursor.position.epoch
	if epoch != kafka.NoEpoch && epoch < log.leaderEpoch {
		ctx, cancel := context.WithTimeout(ctx, askTimeout)
		defer cancel()
		found, end, err := r.consumer.client.EpochEnd(ctx, r.session.layout, partition, epoch)
		if err != nil {
			return log, err
		}
		log.epochEnd = position{offset: end, epoch: found}
	}
	return log, nil
}

func (r *reader) confirmLayout(ctx context.Context) error {
	now, err := r.consumer.client.Describe(ctx, r.session.layout.Topic)
	if err == nil && !now.Equal(r.session.layout) {
		return errLayoutChanged
	}
	return err
}
