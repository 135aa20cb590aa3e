// Package publish sends models and lists over Kafka topics. It touches the brokers, and no store: a model is only bytes to it.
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

// manifests are those of a topic's models, the latest last. Each version is there once, where it was written last.
type manifests []manifest

// with returns a copy that ends with m.
func (ms manifests) with(m manifest) manifests {
	return append(ms.without(m.Model.Version), m)
}

func (ms manifests) without(version uint64) manifests {
	return slices.DeleteFunc(slices.Clone(ms), func(m manifest) bool { return m.Model.Version == version })
}

// last returns one whose First is -1 if there are none.
func (ms manifests) last() manifest {
	if len(ms) == 0 {
		return manifest{First: -1}
	}
	return ms[len(ms)-1]
}

// firstNeeded returns the offset before which the topic may be deleted when a version is about to be written.
// It then holds the last so many versions, and at least two, for any follower that has missed them.
func (ms manifests) firstNeeded(version uint64, keep int) int64 {
	others := ms.without(version)
	if len(others) == 0 {
		return ms.last().First
	}
	return others[max(0, len(others)-max(1, keep-1))].First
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

// Publisher keeps the served model in a topic, with those before it.
type Publisher struct {
	Client *kafka.Client
	Topic  string
	Keep   int // how many models the topic holds

	written manifests    // nil if the topic must be read to know them
	layout  kafka.Layout // of the topic when it was read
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
	written, err := p.manifests(ctx, layout)
	if err != nil {
		return false, err
	}
	previous := written.last()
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
	needed := written.firstNeeded(about.Version, p.Keep)
	if needed > starts[0] {
		trimErr = p.Client.Trim(ctx, layout, 0, needed)
	}
	p.written = nil // a failed write may have reached the topic all the same
	last, err := write(ctx, p.Client, layout, manifest{Model: about}, data)
	if err != nil {
		return false, err
	}
	p.written = written.with(*last)
	if trimErr != nil {
		return true, fmt.Errorf("the model is published, but old ones cannot be deleted: %w", trimErr)
	}
	return true, nil
}

// manifests reads the topic again after each election, as an unclean one can lose a model.
func (p *Publisher) manifests(ctx context.Context, layout kafka.Layout) (manifests, error) {
	if p.written != nil && p.layout.Equal(layout) {
		return p.written, nil
	}
	written := manifests{}
	err := p.Client.Scan(ctx, p.Topic, func(record *kafka.Record) {
		var m manifest
		// The next model supersedes one whose manifest cannot be read.
		if string(record.Key) == manifestKey && json.Unmarshal(record.Value, &m) == nil {
			written = written.with(m)
		}
	})
	if err != nil {
		return nil, err
	}
	p.written = written
	p.layout = layout
	return written, nil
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
