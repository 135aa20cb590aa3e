package registry

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"fancl/internal/input/format/avro"
	"fancl/internal/input/format/protobuf"
)

const (
	// A registry's replica may not yet have a schema that was just registered. So a missing one is
	// asked for again after replicaLag. A run of bad messages waits only once in each waitInterval.
	replicaLag   = time.Second
	waitInterval = time.Minute

	maxReferences = 1000
)

// Registry fetches schemas, and keeps them, as an id's schema never changes. It is safe for concurrent use.
type Registry struct {
	client   *client
	fetching singleflight.Group

	mu       sync.Mutex
	schemas  map[uint32]*schema
	lastWait time.Time
}

// schema is a writer's schema. With no field set, it is a JSON Schema.
type schema struct {
	avro     *avro.Schema
	protobuf *protobuf.Schema
	err      error     // why its messages can never be read
	expires  time.Time // of the knowledge that there is no such schema
}

// New checks the options. It dials nothing.
func New(options Options) (*Registry, error) {
	client, err := newClient(options)
	if err != nil {
		return nil, err
	}
	return &Registry{client: client, schemas: map[uint32]*schema{}}, nil
}

// schema returns the schema of an id. Its errors are all worth a retry.
func (r *Registry) schema(ctx context.Context, id uint32) (*schema, error) {
	r.mu.Lock()
	kept := r.schemas[id]
	r.mu.Unlock()
	if kept != nil && !kept.expired() {
		return kept, nil
	}
	fetched, err, _ := r.fetching.Do(strconv.FormatUint(uint64(id), 10), func() (any, error) {
		s, err := r.fetch(ctx, id)
		if err == nil {
			r.keep(id, s)
		}
		return s, err
	})
	return fetched.(*schema), err
}

func (s *schema) expired() bool { return !s.expires.IsZero() && time.Now().After(s.expires) }

func (r *Registry) keep(id uint32, s *schema) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for other, kept := range r.schemas {
		if kept.expired() {
			delete(r.schemas, other)
		}
	}
	r.schemas[id] = s
}

// listing is a schema as the registry gives it.
type listing struct {
	Text       *string     `json:"schema"`
	Type       string      `json:"schemaType"` // empty for Avro
	References []reference `json:"references"`
}

// reference names a schema that another one uses.
type reference struct {
	Name    string `json:"name"` // for Protobuf, the path of the import
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

func (r *Registry) listing(ctx context.Context, path string) (listing, error) {
	var found listing
	err := r.client.get(ctx, path, &found)
	if err == nil && found.Text == nil {
		err = fmt.Errorf("the schema registry %w", errNotARegistry)
	}
	return found, err
}

func (r *Registry) fetch(ctx context.Context, id uint32) (*schema, error) {
	path := fmt.Sprintf("/schemas/ids/%d", int32(id))
	found, err := r.listing(ctx, path)
	if errors.Is(err, errNoSchema) && r.waitForReplica(ctx) {
		found, err = r.listing(ctx, path)
	}
	if errors.Is(err, errNoSchema) {
		return r.missing(ctx, id)
	}
	if err != nil {
		return nil, err
	}
	if found.Type == "JSON" {
		return &schema{}, nil
	}
	used := &references{seen: map[reference]bool{}, byName: map[string]string{}}
	if err := r.fetchReferences(ctx, found, used); err != nil {
		return nil, fmt.Errorf("a schema that schema %d refers to: %w", id, err)
	}
	return compile(id, found, used), nil
}

// waitForReplica reports whether it waited.
func (r *Registry) waitForReplica(ctx context.Context) bool {
	r.mu.Lock()
	due := time.Since(r.lastWait) > waitInterval
	if due {
		r.lastWait = time.Now()
	}
	r.mu.Unlock()
	if due {
		select {
		case <-time.After(replicaLag):
		case <-ctx.Done():
		}
	}
	return due
}

// missing decides about an id that the registry does not know. A registry that is empty is
// not the one that the producers used, and to believe it would reject the whole topic.
func (r *Registry) missing(ctx context.Context, id uint32) (*schema, error) {
	var subjects []string
	if r.client.get(ctx, "/subjects?deleted=true&limit=1", &subjects) == nil && len(subjects) == 0 {
		return nil, fmt.Errorf("the schema registry is empty, and the topic needs schema %d: "+
			"restore it, or set schema_registry to the one that the producers use", id)
	}
	err := fmt.Errorf("the schema registry has no schema %d: check that the producer uses this registry", id)
	return &schema{err: err, expires: time.Now().Add(replicaLag)}, ctx.Err()
}

// references holds the texts of the schemas that one uses.
type references struct {
	seen    map[reference]bool
	inOrder []string // each after those that it uses, and only once
	byName  map[string]string
}

func (r *Registry) fetchReferences(ctx context.Context, found listing, used *references) error {
	for _, ref := range found.References {
		if used.seen[ref] || len(used.seen) == maxReferences {
			continue
		}
		used.seen[ref] = true
		path := fmt.Sprintf("/subjects/%s/versions/%d?deleted=true", url.PathEscape(ref.Subject), ref.Version)
		referred, err := r.listing(ctx, path)
		if err != nil {
			return err
		}
		if err := r.fetchReferences(ctx, referred, used); err != nil {
			return err
		}
		if !slices.Contains(used.inOrder, *referred.Text) {
			used.inOrder = append(used.inOrder, *referred.Text)
		}
		used.byName[ref.Name] = *referred.Text
	}
	return nil
}

func compile(id uint32, found listing, used *references) *schema {
	var s schema
	var err error
	switch found.Type {
	case "", "AVRO":
		s.avro, err = avro.Parse(*found.Text, used.inOrder...)
	case "PROTOBUF":
		s.protobuf, err = protobuf.Parse(*found.Text, used.byName)
	default:
		err = fmt.Errorf("its type %.32q is none of Avro, Protobuf and JSON Schema", found.Type)
	}
	if err != nil {
		s.err = fmt.Errorf("schema %d of the registry cannot be used: %.200s", id, err.Error())
	}
	return &s
}
