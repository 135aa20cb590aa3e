package consumer

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fancl/ingest"
	"fancl/internal/input/format/framing"
	"fancl/internal/kafka"
	"fancl/internal/support/wait"
)

const (
	maxLetterBytes = 1_000_000 // of its key and value; under a broker's default limit of 1 MiB
	minLetterBytes = 256       // a topic that refuses this little cannot be written
	maxQueuedBytes = 32 << 20

	letterWait       = 3 * time.Second  // for which a commit waits for its letters
	letterTimeout    = 10 * time.Second // of one try
	maxLetterBackoff = 30 * time.Second

	// cutHeader has the size in bytes of a value that did not fit whole.
	cutHeader = "fancl-original-bytes"
)

var errLettersSlow = errors.New("the dead-letter topic does not answer")

// deadLetter copies a rejected record.
func deadLetter(topic string, record *kafka.Record, fault *ingest.Fault) kafka.Message {
	letter := kafka.Message{
		Key:   record.Key,
		Value: record.Value,
		Headers: []kafka.Header{
			{Key: "fancl-reason", Value: []byte(fault.Error())},
			{Key: "fancl-topic", Value: []byte(topic)},
			{Key: "fancl-partition", Value: strconv.AppendInt(nil, int64(record.Partition), 10)},
			{Key: "fancl-offset", Value: strconv.AppendInt(nil, record.Offset, 10)},
		},
	}
	letter.Headers = append(letter.Headers, framing.CopyIDs(record.Headers)...)
	cutLetter(&letter, maxLetterBytes)
	letter.Key = bytes.Clone(letter.Key)
	letter.Value = bytes.Clone(letter.Value)
	return letter
}

// cutLetter shortens a letter until its key and value fit into limit bytes. The key keeps up to half of them.
func cutLetter(letter *kafka.Message, limit int) {
	if len(letter.Key)+len(letter.Value) <= limit {
		return
	}
	cutBefore := slices.ContainsFunc(letter.Headers, func(h kafka.Header) bool { return h.Key == cutHeader })
	if !cutBefore {
		size := strconv.Itoa(len(letter.Value))
		letter.Headers = append(letter.Headers, kafka.Header{Key: cutHeader, Value: []byte(size)})
	}
	letter.Key = letter.Key[:min(len(letter.Key), limit/2)]
	letter.Value = letter.Value[:min(len(letter.Value), limit-len(letter.Key))]
}

// deadLetters writes rejected messages to a topic. A bad message must never stop
// the stream, so while the topic cannot be written they wait in a bounded queue.
type deadLetters struct {
	client *kafka.Client
	topic  string
	log    zerolog.Logger
	wake   chan struct{}

	mu      sync.Mutex
	queue   []kafka.Message
	bytes   int           // of the queue, and of the letters that are being written
	tried   chan struct{} // closed once the letters now in the queue have been tried
	failure string
	dropped int64
}

func newDeadLetters(client *kafka.Client, topic string, log zerolog.Logger) *deadLetters {
	return &deadLetters{
		client: client,
		topic:  topic,
		log:    log,
		wake:   make(chan struct{}, 1),
		tried:  make(chan struct{}),
	}
}

// send queues letters. Unless the topic is failing, it waits a moment for them to be written.
func (d *deadLetters) send(ctx context.Context, letters []kafka.Message) {
	tried, failing := d.enqueue(letters)
	select {
	case d.wake <- struct{}{}:
	default:
	}
	if failing {
		return
	}
	select {
	case <-tried:
	case <-ctx.Done():
	case <-time.After(letterWait):
		d.setFailure(errLettersSlow)
	}
}

func (d *deadLetters) enqueue(letters []kafka.Message) (tried <-chan struct{}, failing bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	failing = d.failure != ""
	for _, letter := range letters {
		if failing && d.bytes+letter.Size() > maxQueuedBytes {
			d.dropped++
			continue
		}
		d.queue = append(d.queue, letter)
		d.bytes += letter.Size()
	}
	return d.tried, failing
}

// run writes the queue until ctx ends.
func (d *deadLetters) run(ctx context.Context) {
	topicExists := false
	for {
		select {
		case <-d.wake:
		case <-ctx.Done():
			d.logUnwritten()
			return
		}
		var backoff kafka.Backoff
		for d.writeQueue(ctx, topicExists) != nil && wait.Sleep(ctx, backoff.Next(maxLetterBackoff)) {
			topicExists = false
		}
		topicExists = true
	}
}

// writeQueue tries once, and puts back what it could not write.
func (d *deadLetters) writeQueue(ctx context.Context, topicExists bool) error {
	d.mu.Lock()
	letters := d.queue
	tried := d.tried
	d.queue = nil
	d.tried = make(chan struct{})
	d.mu.Unlock()
	defer close(tried)

	size := sizeOf(letters)
	unwritten, err := d.write(ctx, letters, topicExists)

	d.mu.Lock()
	d.queue = append(unwritten, d.queue...)
	d.bytes -= size - sizeOf(unwritten)
	d.mu.Unlock()
	if ctx.Err() == nil {
		d.setFailure(err)
	}
	return err
}

// write cuts letters for as long as the topic finds them too large.
func (d *deadLetters) write(
	ctx context.Context, letters []kafka.Message, topicExists bool,
) (unwritten []kafka.Message, err error) {
	if !topicExists {
		creating, cancel := context.WithTimeout(ctx, letterTimeout)
		defer cancel()
		if _, err := d.client.Ensure(creating, d.topic, kafka.DefaultPartitions, nil); err != nil {
			return letters, err
		}
	}
	for limit := maxLetterBytes / 2; ; limit /= 2 {
		receipt, err := d.client.Produce(ctx, d.topic, letters)
		letters = receipt.Unwritten
		if !kafka.TooLarge(err) || limit < minLetterBytes {
			return letters, err
		}
		for i := range letters {
			cutLetter(&letters[i], limit)
		}
	}
}

func sizeOf(messages []kafka.Message) (size int) {
	for _, message := range messages {
		size += message.Size()
	}
	return size
}

func (d *deadLetters) setFailure(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	reason := reasonOf(err)
	if reason != "" && reason != d.failure {
		d.log.Error().Err(err).Msg("cannot write to the dead-letter topic; retrying, and /v1/rejected has the offsets")
	}
	d.failure = reason
}

func (d *deadLetters) logUnwritten() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.queue) > 0 {
		d.log.Error().Int("count", len(d.queue)).
			Msg("stopping with dead letters unwritten; /v1/rejected has the offsets")
	}
}

// status returns why the topic is not being written, and how many letters found the queue full.
func (d *deadLetters) status() (failure string, dropped int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.failure, d.dropped
}
