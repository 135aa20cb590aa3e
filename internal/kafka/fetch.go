package kafka

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
)

const (
	readCommitted = 1
	// A broker sends the first batch whole even when it is over these limits.
	maxFetchBytes     = 4 << 20
	maxPartitionBytes = 2 << 20
	maxWaitMillis     = 500
)

// Cursor is the next offset to read in a partition.
type Cursor struct {
	Partition int32
	Offset    int64
}

// Response is the answer to a fetch. Reusing one reuses its memory.
type Response struct {
	Slices []Slice
	frame  []byte
}

// Slice is what a fetch brought from one partition, not yet decoded.
type Slice struct {
	Partition  int32
	Err        error
	From, Next int64 // the offset asked for, and the one to ask for next
	End        int64 // the high watermark
	aborted    []transaction
	batches    []byte
}

type transaction struct{ producer, firstOffset int64 }

// Fetcher reads the committed records of partitions that share a leader.
type Fetcher struct {
	client  *Client
	topic   string
	leader  int32
	cursors []Cursor
}

// NewFetcher starts at the cursors, which it takes over.
func (c *Client) NewFetcher(topic string, leader int32, cursors []Cursor) *Fetcher {
	return &Fetcher{client: c, topic: topic, leader: leader, cursors: cursors}
}

// Fetch fills the response and moves the cursors past it. With nothing new it
// returns after half a second, with slices whose Next is their From.
func (f *Fetcher) Fetch(ctx context.Context, response *Response) error {
	// A full answer favours the first partitions, so they take turns.
	first := f.cursors[0]
	f.cursors = append(slices.Delete(f.cursors, 0, 1), first)
	topic := fetch.RequestTopic{Topic: f.topic, Partitions: make([]fetch.RequestPartition, len(f.cursors))}
	for i, c := range f.cursors {
		topic.Partitions[i] = fetch.RequestPartition{
			Partition: c.Partition, FetchOffset: c.Offset, PartitionMaxBytes: maxPartitionBytes, CurrentLeaderEpoch: -1, LogStartOffset: -1,
		}
	}
	request := &fetch.Request{
		ReplicaID: -1, SessionEpoch: -1, IsolationLevel: readCommitted,
		MaxWaitTime: maxWaitMillis, MinBytes: 1, MaxBytes: maxFetchBytes, Topics: []fetch.RequestTopic{topic},
	}

	frame, used := response.frame, int16(0)
	response.frame, response.Slices = nil, response.Slices[:0]
	err := f.client.converse(ctx, f.leader, protocol.Fetch, func(conn io.ReadWriter, version int16) (err error) {
		if used = version; version < 7 {
			return fmt.Errorf("the broker's fetch protocol is version %d: Kafka 2.1 or later is needed", version)
		}
		if err = protocol.WriteRequest(conn, version, 0, clientID, request); err == nil {
			frame, err = readFrame(conn, frame)
		}
		return err
	})
	if err != nil {
		return err
	}
	response.frame = frame
	if err := response.parse(f.topic, used); err != nil {
		return err
	}
	return f.advance(response)
}

// advance finds where each slice ends from its batches' headers alone, so that
// the next fetch need not wait for decoding.
func (f *Fetcher) advance(response *Response) error {
	at := make(map[int32]*Cursor, len(f.cursors))
	for i := range f.cursors {
		at[f.cursors[i].Partition] = &f.cursors[i]
	}
	for i := range response.Slices {
		s := &response.Slices[i]
		cursor := at[s.Partition]
		if cursor == nil {
			return errMalformed
		}
		s.From, s.Next = cursor.Offset, cursor.Offset
		for b := range s.each {
			s.Next = b.next
		}
	}
	for _, s := range response.Slices {
		at[s.Partition].Offset = s.Next
	}
	return nil
}

// parse splits a Fetch answer of version 7 to 11 into slices.
func (response *Response) parse(topic string, version int16) error {
	r := reader{rest: response.frame}
	r.int32() // throttle time
	if err := topicError(topic, r.int16()); err != nil {
		return err
	}
	r.int32() // session
	for topics := r.int32(); topics > 0 && !r.short; topics-- {
		r.bytes(int(r.int16())) // name
		for partitions := r.int32(); partitions > 0 && !r.short; partitions-- {
			s := Slice{Partition: r.int32(), Err: topicError(topic, r.int16()), End: r.int64()}
			r.bytes(8 + 8) // last stable offset, log start offset
			for aborted := r.int32(); aborted > 0 && !r.short; aborted-- {
				s.aborted = append(s.aborted, transaction{producer: r.int64(), firstOffset: r.int64()})
			}
			slices.SortFunc(s.aborted, func(a, b transaction) int { return cmp.Compare(a.firstOffset, b.firstOffset) })
			if version >= 11 {
				r.int32() // preferred replica
			}
			if batches := r.bytes(int(max(r.int32(), 0))); s.Err == nil {
				s.batches = batches
			}
			response.Slices = append(response.Slices, s)
		}
	}
	if r.short {
		return errMalformed
	}
	return nil
}
