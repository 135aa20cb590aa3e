package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"fancl/internal/input/format/avro"
	"fancl/internal/input/format/framing"
	"fancl/internal/input/format/protobuf"
	"fancl/internal/support/wait"
)

const (
	// A registry's replica may not yet have a schema that was just registered. So a missing one is
	// asked for again after replicaLag. A run of bad messages waits only once in each waitInterval.
	replicaLag   = time.Second
	waitInterval = time.Minute

	maxReferences = 1000
)

// Registry fetches the schemas of one topic, and keeps them, as an id's schema never changes.
// It is safe for concurrent use.
type Registry struct {
	client   *client
	topic    string
	fetching singleflight.Group

	mu       sync.Mutex
	schemas  map[key]*schema
	missing  map[key]time.Time // until when the registry is believed to have no such schema
	lastWait time.Time
}

// key names a schema. Each context of a registry numbers its own schemas, and the subject picks the context.
type key struct {
	subject string
	id      framing.ID
}

// schema is a writer's schema. With no field set, it is a JSON Schema.
type schema struct {
	avro     *avro.Schema
	protobuf *protobuf.Schema
}

// New checks the options. It dials nothing.
func New(options Options) (*Registry, error) {
	client, err := newClient(options)
	if err != nil {
		return nil, err
	}
	return &Registry{client: client, topic: options.Topic, schemas: map[key]*schema{}, missing: map[key]time.Time{}}, nil
}

// schema returns a schema. Each error is worth a retry, unless it is errNoSchema.
func (r *Registry) schema(ctx context.Context, k key) (*schema, error) {
	r.mu.Lock()
	kept := r.schemas[k]
	isMissing := time.Now().Before(r.missing[k])
	r.mu.Unlock()
	switch {
	case kept != nil:
		return kept, nil
	case isMissing:
		return nil, noSchema(k.id)
	}
	fetched, err, _ := r.fetching.Do(k.subject+"/"+k.id.String(), func() (any, error) {
		s, err := r.fetch(ctx, k)
		r.keep(k, s, err)
		return s, err
	})
	return fetched.(*schema), err
}

func noSchema(id framing.ID) error {
	return fmt.Errorf("the schema registry %w %v: check that the producer uses this registry; "+
		"if it uses a context, end schema_registry with /contexts/NAME", errNoSchema, id)
}

// keep notes the outcome of a fetch.
func (r *Registry) keep(k key, s *schema, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(r.missing, func(_ key, until time.Time) bool { return now.After(until) })
	switch {
	case err == nil:
		r.schemas[k] = s
	case errors.Is(err, errNoSchema):
		r.missing[k] = now.Add(replicaLag)
	}
}

// listing is a schema as the registry gives it.
type listing struct {
	Subject    string      `json:"subject"` // with its context, as in :.shop:ratings-value; older registries give none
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

// lookUp asks with the subject first, which lets the registry search all its contexts.
// It then asks without, as the producer may name its subjects in another way.
func (r *Registry) lookUp(ctx context.Context, k key) (listing, error) {
	if k.id.IsGUID() {
		return r.listing(ctx, "/schemas/guids/"+k.id.String())
	}
	path := "/schemas/ids/" + k.id.String()
	if k.subject != "" {
		found, err := r.listing(ctx, path+"?subject="+url.QueryEscape(k.subject))
		if !errors.Is(err, errNoSchema) && !errors.Is(err, errNotFound) && !errors.Is(err, errDenied) {
			return found, err
		}
	}
	return r.listing(ctx, path)
}

func (r *Registry) fetch(ctx context.Context, k key) (*schema, error) {
	found, err := r.lookUp(ctx, k)
	if errors.Is(err, errNoSchema) && r.waitForReplica(ctx) {
		found, err = r.lookUp(ctx, k)
	}
	if errors.Is(err, errNoSchema) {
		return nil, r.explainMissing(ctx, k.id)
	}
	if err != nil {
		return nil, err
	}
	if found.Type == "JSON" {
		return &schema{}, nil
	}
	used := &references{seen: map[reference]bool{}, byName: map[string]string{}}
	if err := r.fetchReferences(ctx, found, used); err != nil {
		return nil, fmt.Errorf("a schema that schema %v refers to: %w", k.id, err)
	}
	s, err := compile(found, used)
	if err != nil {
		// The messages may be valid, so they wait. The next try fetches the schema again.
		return nil, fmt.Errorf("fancl cannot read schema %v of the registry (%.200s): no message is skipped; "+
			"check schema_registry, or delete the schema there for good to have its messages rejected", k.id, err.Error())
	}
	return s, nil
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
		wait.Sleep(ctx, replicaLag)
	}
	return due
}

// explainMissing returns the error for an id that the registry does not know. A registry that is
// empty is not the one that the producers used, and to believe it would reject the whole topic.
func (r *Registry) explainMissing(ctx context.Context, id framing.ID) error {
	isEmpty := func(query string) bool {
		var subjects []string
		return r.client.get(ctx, "/subjects?deleted=true&limit=1"+query, &subjects) == nil && len(subjects) == 0
	}
	const inAllContexts = "&subjectPrefix=:*:"
	if id != (framing.ID{}) && isEmpty("") && isEmpty(inAllContexts) { // no registry gives the id 0
		return fmt.Errorf("the schema registry is empty, and the topic needs schema %v: "+
			"restore it, or set schema_registry to the one that the producers use", id)
	}
	return cmp.Or(ctx.Err(), noSchema(id))
}

// references holds the texts of the schemas that one uses.
type references struct {
	seen    map[reference]bool
	inOrder []string // each after those that it uses, and only once
	byName  map[string]string
}

// contextPrefix matches the context before a subject's name.
var contextPrefix = regexp.MustCompile(`^:\.[^:]*:`)

func (r *Registry) fetchReferences(ctx context.Context, found listing, used *references) error {
	for _, ref := range found.References {
		if !strings.HasPrefix(ref.Subject, ":.") { // it is in the context of the schema that refers to it
			ref.Subject = contextPrefix.FindString(found.Subject) + ref.Subject
		}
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

func compile(found listing, used *references) (s *schema, err error) {
	s = &schema{}
	switch found.Type {
	case "", "AVRO":
		s.avro, err = avro.Parse(*found.Text, used.inOrder...)
	case "PROTOBUF":
		s.protobuf, err = protobuf.Parse(*found.Text, used.byName)
	default:
		err = fmt.Errorf("its type %.32q is none of Avro, Protobuf and JSON Schema", found.Type)
	}
	return s, err
}
