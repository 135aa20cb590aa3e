// Package publish sends models and lists over Kafka topics.
package publish

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
)

const (
	modelsFormat = 1
	pieceBytes   = 512 << 10 // under a broker's default limit of 1 MiB for a message
	manifestKey  = "manifest"
)

// manifest is the message that follows a model's pieces in partition 0. A model
// without one is ignored. A piece's key is the model's checksum, a slash, and its number.
type manifest struct {
	Format int       `json:"format"`
	Model  api.Model `json:"model"`
	SHA256 string    `json:"sha256"`
	First  int64     `json:"first_offset"` // of the first piece

	// LastVersion is the highest version before this model, if a shard wrote it. The next must be higher.
	LastVersion uint64 `json:"last_version,omitempty"`
}

// Models never expire. The publisher deletes old ones, and small segments free their space soon.
var modelsTopicSettings = map[string]string{
	"cleanup.policy":  "delete",
	"retention.ms":    "-1",
	"retention.bytes": "-1",
	"segment.bytes":   "67108864",
}

func checksum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

func writeTimeout(about api.Model) time.Duration {
	return 30*time.Second + time.Duration(about.Bytes>>20)*time.Second
}

// Publisher keeps the served model in a topic, with the one before it.
type Publisher struct {
	Client *kafka.Client
	Topic  string

	last   *manifest    // the topic's last one; nil if the topic must be read to know it
	layout kafka.Layout // of the topic when last was read
}

// Publish does nothing if the topic's last whole model is this one. Else it
// gets the model's bytes from encode, and reports that it wrote them.
func (p *Publisher) Publish(ctx context.Context, about api.Model, encode func() ([]byte, error)) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout(about))
	defer cancel()

	layout, err := p.Client.Ensure(ctx, p.Topic, 1, modelsTopicSettings)
	if err != nil {
		return false, err
	}
	starts, err := p.Client.Offsets(ctx, layout, kafka.Start)
	if err != nil {
		return false, err
	}
	previous, err := p.lastManifest(ctx, layout)
	if err != nil {
		return false, err
	}
	sameModel := previous.Model.Version == about.Version && previous.Model.Trained.Equal(about.Trained)
	if sameModel && previous.First >= starts[0] {
		return false, nil
	}
	data, err := encode()
	if err != nil {
		return false, err
	}

	// Trimming comes first, so that old models do not pile up while writing keeps failing.
	var trimErr error
	if previous.First > starts[0] {
		trimErr = p.Client.Trim(ctx, layout, 0, previous.First)
	}
	p.last, err = write(ctx, p.Client, layout, manifest{Model: about}, data)
	if err != nil {
		return false, err
	}
	if trimErr != nil {
		return true, fmt.Errorf("the model is published, but old ones cannot be deleted: %w", trimErr)
	}
	return true, nil
}

// lastManifest returns one whose First is -1 if the topic has none. It reads the
// topic again after each election, as an unclean one can lose a model.
func (p *Publisher) lastManifest(ctx context.Context, layout kafka.Layout) (manifest, error) {
	if p.last != nil && p.layout.Equal(layout) {
		return *p.last, nil
	}
	last := manifest{First: -1}
	err := p.Client.Scan(ctx, p.Topic, func(record *kafka.Record) {
		if string(record.Key) == manifestKey {
			_ = json.Unmarshal(record.Value, &last) // the next model supersedes one that cannot be read
		}
	})
	if err != nil {
		return manifest{}, err
	}
	p.last = &last
	p.layout = layout
	return last, nil
}

// write appends a model's pieces, and then its manifest, which it completes.
func write(ctx context.Context, client *kafka.Client, layout kafka.Layout, m manifest, data []byte) (*manifest, error) {
	sum := checksum(data)
	var pieces []kafka.Message
	for piece := range slices.Chunk(data, pieceBytes) {
		key := fmt.Appendf(nil, "%s/%d", sum, len(pieces))
		pieces = append(pieces, kafka.Message{Key: key, Value: piece})
	}
	written, err := client.Append(ctx, layout, 0, pieces)
	if err != nil {
		return nil, err
	}

	m.Format = modelsFormat
	m.SHA256 = sum
	m.First = written.First
	value, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	_, err = client.Append(ctx, layout, 0, []kafka.Message{{Key: []byte(manifestKey), Value: value}})
	if err != nil {
		return nil, err
	}
	return &m, nil
}
