package consumer

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/store"
)

// failureKind is a reason why no partition is read. The status names the first that holds.
type failureKind int

const (
	gapFailure     failureKind = iota // on_gap is stop, and there was one
	clusterFailure                    // the topic cannot be described
	storeFailure                      // the store cannot be written
	failureKinds
)

// progress is how far readers of the store see the topic, and what stands in the way.
type progress struct {
	log        zerolog.Logger
	failureLog zerolog.Logger // sampled, as one broker fails many partitions at once

	mu         sync.Mutex
	source     store.Source // replaced, never changed
	layout     kafka.Layout
	partitions []partitionProgress // of the layout or, before there is one, of the source
	failures   [failureKinds]string
	failing    bool          // a failure was logged, and its end was not
	caughtUp   bool          // every partition has reached its target once
	changed    chan struct{} // closed and replaced at each change
}

// partitionProgress is the progress of one partition.
type partitionProgress struct {
	cursor   cursor
	checked  bool   // a leader has confirmed the cursor, which until then holds only an end
	failure  string // why it is not being read
	failedAt time.Time
}

func newProgress(source store.Source, log zerolog.Logger) *progress {
	p := &progress{
		log:        log,
		failureLog: log.Sample(&zerolog.BurstSampler{Burst: 10, Period: time.Minute}),
		source:     source,
		changed:    make(chan struct{}),
	}
	for partition := range source.Offsets {
		p.resize(max(len(p.partitions), int(partition)+1))
	}
	return p
}

func (p *progress) resize(count int) {
	resized := make([]partitionProgress, count)
	copy(resized, p.partitions)
	p.partitions = resized
}

// notify wakes those who wait for a change. The caller holds mu.
func (p *progress) notify() {
	if p.failing && p.failure() == "" {
		p.failing = false
		p.log.Info().Msg("reading the topic again")
	}
	close(p.changed)
	p.changed = make(chan struct{})
}

// setLayout is called between two sessions.
func (p *progress) setLayout(layout kafka.Layout) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.layout = layout
	p.resize(len(layout.Leaders))
	for partition := range int32(len(layout.Leaders)) {
		if _, err := layout.Leader(partition); err != nil {
			p.failPartition(partition, err.Error())
		}
	}
}

func (p *progress) currentLayout() kafka.Layout {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.layout
}

// offsets returns the stored offsets. The caller must not change the map.
func (p *progress) offsets() map[int32]int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.source.Offsets
}

// restart forgets the cursors, which belong to an earlier topic of the same name.
func (p *progress) restart(source store.Source) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.source = source
	for i := range p.partitions {
		p.partitions[i].cursor = cursor{}
		p.partitions[i].checked = false
	}
}

// advance notes what readers of the store now see.
func (p *progress) advance(source store.Source, cursors map[int32]cursor) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.source = source
	for partition, cursor := range cursors {
		state := &p.partitions[partition]
		// While a backlog is committed, setEnds has a later end than the fetch had.
		if state.checked && state.cursor.leaderEpoch == cursor.leaderEpoch {
			cursor.end = max(cursor.end, state.cursor.end)
		}
		state.cursor = cursor
		state.checked = true
	}
	if !p.caughtUp && p.reachedTargets() {
		p.caughtUp = true
		p.log.Info().Msg("caught up")
	}
	p.notify()
}

func (p *progress) reachedTargets() bool {
	for _, state := range p.partitions {
		if !state.checked || state.cursor.position.offset < state.cursor.target {
			return false
		}
	}
	return true
}

func (p *progress) setEnds(ends map[int32]int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for partition, end := range ends {
		if int(partition) < len(p.partitions) {
			p.partitions[partition].cursor.end = end
		}
	}
}

// setFailure sets or, with nil, clears one reason why no partition is read.
func (p *progress) setFailure(kind failureKind, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	reason := reasonOf(err)
	if reason == p.failures[kind] {
		return
	}
	p.failures[kind] = reason
	if err != nil {
		p.failing = true
		p.log.Error().Str("reason", reason).Msg("not reading the topic; retrying")
	}
	p.notify()
}

// setPartitionFailure sets or, with nil, clears the reason why one partition is not read.
func (p *progress) setPartitionFailure(partition int32, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.failPartition(partition, reasonOf(err))
}

func (p *progress) failPartition(partition int32, reason string) {
	state := &p.partitions[partition]
	if reason == state.failure {
		return
	}
	if state.failure == "" {
		state.failedAt = time.Now()
	}
	state.failure = reason
	if reason != "" {
		p.failing = true
		p.failureLog.Warn().Str("reason", reason).Msg("not reading a partition; retrying")
	}
	p.notify()
}

func reasonOf(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func (p *progress) stoppedAtGap() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.failures[gapFailure] != ""
}

// topicFailure is why no partition is read, or "".
func (p *progress) topicFailure() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return cmp.Or(p.failures[:]...)
}

// failure is why some partition is not read, or "". The caller holds mu.
func (p *progress) failure() string {
	var reasons []string
	for _, state := range p.partitions {
		if state.failure != "" {
			reasons = append(reasons, state.failure)
		}
	}
	summary := cmp.Or(reasons...)
	if len(reasons) > 1 {
		summary += fmt.Sprintf(" (%d of %d partitions are not being read)", len(reasons), len(p.partitions))
	}
	return cmp.Or(cmp.Or(p.failures[:]...), summary)
}

// partition returns a copy of one partition's progress, and a channel that is closed at the next change.
func (p *progress) partition(partition int32) (partitionProgress, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if int(partition) >= len(p.partitions) {
		return partitionProgress{}, p.changed // it is newer than the session
	}
	return p.partitions[partition], p.changed
}

func (p *progress) status() *api.Kafka {
	p.mu.Lock()
	defer p.mu.Unlock()
	status := &api.Kafka{
		Error:      p.failure(),
		Gaps:       p.source.Gaps,
		LastGap:    p.source.LastGap,
		Tombstones: p.source.Tombstones,
	}
	status.CaughtUp = p.caughtUp && status.Error == ""
	for i, state := range p.partitions {
		offset := p.source.Offsets[int32(i)]
		end := max(state.cursor.end, offset)
		status.Partitions = append(status.Partitions, api.Partition{
			Partition: int32(i),
			Offset:    offset,
			End:       end,
			Lag:       end - offset,
			Error:     state.failure,
		})
		status.Lag += end - offset
	}
	return status
}
