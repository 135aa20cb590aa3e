package kafka

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"fancl/internal/support/wait"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// A broker sends the first batch whole even when it is over these limits.
	maxFetchBytes     = 4 << 20
	maxPartitionBytes = 2 << 20
	maxWaitMillis     = 500

	// slowAfter is how long Fetch waits before it reports a broker that does not answer.
	slowAfter = 4 * time.Second
)

// ErrSlow means that a broker has not answered a fetch yet. The next Fetch waits on for the same answer.
var ErrSlow = errors.New("the broker is slow")

// Slice is what a fetch brought from one partition, not yet decoded.
type Slice struct {
	Partition  int32
	Err        error
	From, Next int64 // the offset asked for, and the one to ask for next
	End        int64 // the high watermark

	aborted []abortedTransaction // by first offset
	data    []byte
}

type abortedTransaction = kmsg.FetchResponseTopicPartitionAbortedTransaction

// Fetcher reads the committed records of partitions that share a leader. It is for one goroutine.
//
// It asks for what comes next while its caller decodes. In a backlog it stays two answers ahead:
// with only one, a busy process sends the request late, and waits for it for a quarter of its time.
type Fetcher struct {
	client *Client
	layout Layout
	broker int32

	ctx       context.Context
	cancel    context.CancelFunc
	pending   *fetch // nil if none is under way
	following *fetch // is sent once pending is answered, if there is more to read
	spare     []byte // the buffer of the slices last returned
}

// fetch is one request. Until done is closed, its goroutine owns the fields below that.
type fetch struct {
	notBefore time.Time // as the broker's quota demands
	done      chan struct{}

	buffer   []byte
	slices   []Slice
	throttle time.Duration
	onward   map[int32]int64 // the offsets after the slices; nil unless there is more to read at once
	err      error
}

// NewFetcher returns a fetcher that works until ctx ends or it is closed.
func (c *Client) NewFetcher(ctx context.Context, layout Layout, broker int32) *Fetcher {
	f := &Fetcher{client: c, layout: layout, broker: broker}
	f.ctx, f.cancel = context.WithCancel(ctx)
	return f
}

// Close ends the request that is under way.
func (f *Fetcher) Close() { f.cancel() }

// Fetch returns slices that begin at the given offsets of some of the partitions.
// They are valid until the next call. With nothing new it returns after half a
// second, with slices whose Next is their From.
func (f *Fetcher) Fetch(offsets map[int32]int64) ([]Slice, error) {
	if f.pending == nil {
		f.pending = f.start(offsets, time.Now())
	}
	answered := f.pending
	if err := f.wait(answered); err != nil {
		return nil, err
	}
	following := f.following
	f.pending, f.following = nil, nil
	if answered.err != nil {
		return nil, answered.err
	}

	// The request was sent ahead, for the offsets after the last slices. The caller may want others.
	wanted := slices.DeleteFunc(answered.slices, func(s Slice) bool {
		offset, ok := offsets[s.Partition]
		return !ok || offset != s.From
	})
	next := offsetsAfter(offsets, wanted)
	if following != nil && answered.onward != nil && maps.Equal(answered.onward, next) {
		f.pending = following
	} else {
		f.pending = f.start(next, time.Now().Add(answered.throttle))
	}
	if answered.onward != nil && f.pending != nil {
		f.following = f.startAfter(f.pending)
	}
	f.spare = answered.buffer
	return wanted, nil
}

// offsetsAfter moves offsets past the slices, and leaves out the partitions that failed.
func offsetsAfter(offsets map[int32]int64, fetched []Slice) map[int32]int64 {
	next := maps.Clone(offsets)
	for _, s := range fetched {
		if s.Err == nil {
			next[s.Partition] = s.Next
		} else {
			delete(next, s.Partition)
		}
	}
	return next
}

func (f *Fetcher) wait(request *fetch) error {
	slow := time.NewTimer(max(time.Until(request.notBefore), 0) + slowAfter)
	defer slow.Stop()
	select {
	case <-request.done:
		return nil
	case <-slow.C:
		address, _ := f.client.brokerAddress(f.broker) // with no address, the request would have failed already
		return noAnswer(address, ErrSlow)
	}
}

// start sends a request in the background. It returns nil if there is nothing to ask for.
func (f *Fetcher) start(offsets map[int32]int64, notBefore time.Time) *fetch {
	if len(offsets) == 0 {
		return nil
	}
	started := f.newFetch(notBefore)
	offsets = maps.Clone(offsets)
	go func() {
		defer close(started.done)
		wait.Sleep(f.ctx, time.Until(notBefore))
		started.err = f.run(started, offsets)
	}()
	return started
}

// startAfter asks for what follows another fetch as soon as that is answered. It does nothing unless there is more.
func (f *Fetcher) startAfter(before *fetch) *fetch {
	started := f.newFetch(time.Time{})
	go func() {
		defer close(started.done)
		<-before.done
		if before.onward != nil {
			started.err = f.run(started, before.onward)
		}
	}()
	return started
}

func (f *Fetcher) newFetch(notBefore time.Time) *fetch {
	buffer := f.spare
	f.spare = nil
	return &fetch{notBefore: notBefore, done: make(chan struct{}), buffer: buffer}
}

func (f *Fetcher) request(offsets map[int32]int64) *kmsg.FetchRequest {
	var partitions []kmsg.FetchRequestTopicPartition
	for partition, offset := range offsets {
		wanted := kmsg.NewFetchRequestTopicPartition()
		wanted.Partition = partition
		wanted.FetchOffset = offset
		wanted.CurrentLeaderEpoch = f.layout.Leaders[partition].Epoch
		wanted.PartitionMaxBytes = maxPartitionBytes
		partitions = append(partitions, wanted)
	}
	// A full answer favours the first partitions, so they take turns.
	rand.Shuffle(len(partitions), func(i, j int) { partitions[i], partitions[j] = partitions[j], partitions[i] })

	request := kmsg.NewPtrFetchRequest()
	request.Version = 11
	request.IsolationLevel = readCommitted
	request.MaxWaitMillis = maxWaitMillis
	request.MinBytes = 1
	request.MaxBytes = maxFetchBytes
	request.Topics = []kmsg.FetchRequestTopic{{Topic: f.layout.Topic, Partitions: partitions}}
	return request
}

// run sends the request, and splits the answer into slices.
func (f *Fetcher) run(result *fetch, offsets map[int32]int64) error {
	request := f.request(offsets)
	address, err := f.client.brokerAddress(f.broker)
	if err != nil {
		return err
	}
	response, err := callKmsgInto[*kmsg.FetchResponse](f.ctx, f.client.pool, address, request, &result.buffer)
	if err != nil {
		return err
	}
	if response.Version < 4 {
		const message = "the broker cannot tell committed records from others: Kafka 0.11 or later is needed"
		return explained{message: message, cause: kafkago.UnsupportedVersion}
	}
	if err := topicError(f.layout.Topic, response.ErrorCode); err != nil {
		return err
	}
	if response.Version >= 8 { // an older broker waits before it answers
		result.throttle = time.Duration(response.ThrottleMillis) * time.Millisecond
	}

	asked := maps.Clone(offsets)
	for _, topic := range response.Topics {
		for _, p := range topic.Partitions {
			from, ok := asked[p.Partition]
			if !ok {
				return errMalformed
			}
			delete(asked, p.Partition)
			result.slices = append(result.slices, newSlice(f.layout.Topic, from, p))
		}
	}
	hasMore := func(s Slice) bool { return s.Next > s.From && s.Next < s.End }
	if result.throttle == 0 && slices.ContainsFunc(result.slices, hasMore) {
		result.onward = offsetsAfter(offsets, result.slices)
	}
	return nil
}

// newSlice finds where a slice ends from its batches' headers alone, so that the
// next fetch need not wait for decoding.
func newSlice(topic string, from int64, p kmsg.FetchResponseTopicPartition) Slice {
	s := Slice{Partition: p.Partition, From: from, Next: from, End: p.HighWatermark}
	s.Err = topicError(topic, p.ErrorCode)
	if s.Err != nil {
		return s
	}
	s.data = p.RecordBatches
	s.aborted = p.AbortedTransactions
	slices.SortFunc(s.aborted, func(a, b abortedTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	for b := range s.batches {
		s.Next = b.next
	}
	return s
}
