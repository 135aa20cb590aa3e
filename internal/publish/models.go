// Package publish sends models and lists over Kafka topics.
package publish

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
)

const (
	modelsFormat = 1
	// pieceBytes passes a broker's default limit of 1 MiB.
	pieceBytes  = 512 << 10
	manifestKey = "manifest"
)

// manifest follows a model's pieces in partition 0, and makes them count. A
// piece's key is the model's checksum, a slash, and its number.
type manifest struct {
	Format int       `json:"format"`
	Model  api.Model `json:"model"`
	SHA256 string    `json:"sha256"`
	First  int64     `json:"first_offset"`
}

// Time does not expire a model. The trainer deletes old ones, so segments are small.
var modelsTopicSettings = map[string]string{"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1", "segment.bytes": "67108864"}

// Publisher keeps the served model in a topic, with the one before it.
type Publisher struct {
	Client *kafka.Client
	Topic  string

	topicID string
	last    *manifest // nil until the topic has been read
}

// Publish does nothing if the topic's last whole model is this one. Else it
// gets the model's bytes from encoded, and reports that it wrote them.
func (p *Publisher) Publish(ctx context.Context, about api.Model, encoded func() ([]byte, error)) (wrote bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second+time.Duration(about.Bytes>>20)*time.Second)
	defer cancel()
	layout, err := p.Client.Ensure(ctx, p.Topic, 1, modelsTopicSettings)
	if err != nil {
		return false, err
	}
	starts, err := p.Client.Offsets(ctx, layout, kafka.Start)
	if err != nil {
		return false, err
	}
	if p.last == nil || p.topicID != layout.ID {
		last := manifest{First: -1}
		err := p.Client.Scan(ctx, p.Topic, func(r *kafka.Record) {
			if string(r.Key) == manifestKey {
				_ = json.Unmarshal(r.Value, &last) // what is not ours is published over
			}
		})
		if err != nil {
			return false, err
		}
		p.last, p.topicID = &last, layout.ID
	}
	previous := *p.last
	if previous.First >= starts[0] && previous.Model.Version == about.Version && previous.Model.Trained.Equal(about.Trained) {
		return false, nil
	}
	data, err := encoded()
	if err != nil {
		return false, err
	}
	// Trimming comes first, so that publications which keep failing cannot keep older models too.
	var trimErr error
	if previous.First > starts[0] {
		trimErr = p.Client.Trim(ctx, layout, 0, previous.First)
	}
	p.last = nil
	if p.last, err = p.write(ctx, layout, about, data); err != nil {
		return false, err
	}
	if trimErr != nil {
		return true, fmt.Errorf("the model is published, but old ones cannot be deleted: %w", trimErr)
	}
	return true, nil
}

func (p *Publisher) write(ctx context.Context, layout kafka.Layout, about api.Model, data []byte) (*manifest, error) {
	sum := sha256.Sum256(data)
	m := &manifest{Format: modelsFormat, Model: about, SHA256: hex.EncodeToString(sum[:])}
	var pieces []kafka.Message
	for piece := range slices.Chunk(data, pieceBytes) {
		pieces = append(pieces, kafka.Message{Key: fmt.Appendf(nil, "%s/%d", m.SHA256, len(pieces)), Value: piece})
	}
	span, err := p.Client.Append(ctx, layout, 0, pieces)
	if err != nil {
		return nil, err
	}
	m.First = span.First
	value, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	if _, err := p.Client.Append(ctx, layout, 0, []kafka.Message{{Key: []byte(manifestKey), Value: value}}); err != nil {
		return nil, err
	}
	return m, nil
}

// assembler puts models together from a topic's records.
type assembler struct {
	sum    string
	data   []byte
	pieces int

	whole    []byte // the latest, until it is taken
	manifest manifest
	fault    error // of the latest manifest
}

func (a *assembler) Record(r *kafka.Record) {
	if string(r.Key) == manifestKey {
		a.finish(r.Value)
		return
	}
	sum, place, _ := strings.Cut(string(r.Key), "/")
	number, err := strconv.Atoi(place)
	if err == nil && number == 0 {
		a.sum, a.data, a.pieces = sum, nil, 0
	}
	// A retry may have written a piece twice.
	if err == nil && sum == a.sum && number == a.pieces {
		a.data, a.pieces = append(a.data, r.Value...), a.pieces+1
	}
}

func (a *assembler) finish(value []byte) {
	var m manifest
	err := json.Unmarshal(value, &m)
	sum := sha256.Sum256(a.data)
	switch {
	case err == nil && m.Format > modelsFormat:
		a.fault = fmt.Errorf("the models topic has format %d and this fancl reads %d: upgrade the replica", m.Format, modelsFormat)
	case err == nil && hex.EncodeToString(sum[:]) == m.SHA256:
		a.whole, a.manifest, a.fault = a.data, m, nil
	case err != nil || m.First != a.manifest.First:
		a.fault = errors.New("a model in the topic is not whole, and was skipped")
	}
	a.sum, a.data, a.pieces = "", nil, 0
}

func (*assembler) BatchEnd(int32, kafka.Span, error) error { return nil } // the checksum tells

// FollowModels reads the topic from its start, until an error or the end of ctx.
// Whenever it has read all there is, it passes adopt the latest whole model if
// that is new, and then calls current with any fault in the latest.
func FollowModels(ctx context.Context, client *kafka.Client, topic string, adopt func([]byte, api.Model) error, current func(fault error)) error {
	layout, err := client.Describe(ctx, topic)
	if err != nil {
		return err
	}
	starts, err := client.Offsets(ctx, layout, kafka.Start)
	if err != nil {
		return err
	}
	fetcher := client.NewFetcher(topic, layout.Leaders[0], []kafka.Cursor{{Partition: 0, Offset: starts[0]}})
	var response kafka.Response
	var decoder kafka.Decoder
	var a assembler
	for checked := time.Now(); ; {
		if err := fetcher.Fetch(ctx, &response); err != nil {
			return err
		}
		for i := range response.Slices {
			slice := &response.Slices[i]
			if err := errors.Join(slice.Err, decoder.Decode(slice, &a)); err != nil {
				return err
			}
			if slice.Next < slice.End {
				continue
			}
			if a.whole != nil {
				if err := adopt(a.whole, a.manifest.Model); err != nil {
					return fmt.Errorf("model %d: %w", a.manifest.Model.Version, err)
				}
				a.whole = nil
			}
			current(a.fault)
		}
		if time.Since(checked) > watchEvery {
			if now, err := client.Describe(ctx, topic); err != nil || !now.Equal(layout) {
				return errors.Join(err, errLayoutChanged)
			}
			checked = time.Now()
		}
	}
}

const watchEvery = time.Second

var errLayoutChanged = errors.New("the topic's partitions have changed")
