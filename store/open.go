package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"fancl/internal/history"
	"fancl/store/internal/blocklog"
	"fancl/store/internal/folder"
)

// Repeats says what becomes of a pair's events once a later one arrives.
type Repeats string

// A pair's events are told apart by their ids, or else by time, type and value, so one
// that is delivered twice counts once. Only the latest 32 of each type are kept, and 256 in all.
const (
	ReplaceRepeats Repeats = "replace" // only the latest event is kept
	KeepRepeats    Repeats = "keep"    // the earlier ones are kept too, as [EarlierRating]s
	SumRepeats     Repeats = "sum"     // as KeepRepeats, and a pair's value is the sum of them all
)

// Options say how a store reads its events.
type Options struct {
	// Repeats is remembered from the next write on. If it is empty the store goes
	// on as it was, and a new one takes ReplaceRepeats.
	Repeats Repeats
	// Weights say what each [Details.Type] counts for, also in the events that are already stored. "*" stands for
	// all other types, and an event that they do not cover keeps its Rating. They are remembered along with Repeats.
	// This is a pointer so that Options can be compared.
	Weights *map[string]Weight

	// ShownRetention is how long showings are kept, counted back from the latest rating or showing. It is
	// remembered from the next write on. If it is 0 the store goes on as it was, and a new one takes the default.
	ShownRetention time.Duration

	// Retention is how long ratings are kept, counted back from now: see [Events.Expire]. If it is 0, all are. It is not remembered.
	Retention time.Duration
}

func (o Options) weights() map[string]Weight {
	if o.Weights == nil {
		return nil
	}
	return *o.Weights
}

// rules returns the rules that the options ask for, given the stored ones.
func (o Options) rules(stored history.Rules) history.Rules {
	if o.Repeats == "" && o.weights() == nil {
		return stored
	}
	return history.Rules{Repeats: cmp.Or(history.Repeats(o.Repeats), stored.Repeats), Weights: maps.Clone(o.weights())}
}

// Open loads the store in a folder, and makes both if need be. The time it
// takes grows in step with the file. Close it when done.
func Open(ctx context.Context, dir string) (*Store, error) { return OpenWith(ctx, dir, Options{}) }

// OpenExisting is Open, but fails with fs.ErrNotExist where Open would make a store.
func OpenExisting(ctx context.Context, dir string) (*Store, error) {
	if _, err := os.Stat(filepath.Join(dir, folder.Store)); err != nil {
		return nil, fmt.Errorf("no store: %w; name its folder with --data", err)
	}
	return Open(ctx, dir)
}

// OpenWith is Open with options.
func OpenWith(ctx context.Context, dir string, options Options) (*Store, error) {
	if !slices.Contains([]Repeats{"", ReplaceRepeats, KeepRepeats, SumRepeats}, options.Repeats) {
		return nil, fmt.Errorf("store: Repeats is %q, and none of the package's constants", options.Repeats)
	}
	for name, weight := range options.weights() {
		if math.IsNaN(weight.Factor) || math.IsInf(weight.Factor, 0) {
			return nil, fmt.Errorf("store: the weight of %q is not finite", name)
		}
	}
	if options.ShownRetention < 0 || options.Retention < 0 {
		return nil, errors.New("store: neither ShownRetention nor Retention may be negative")
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data folder: %w; choose another with --data", err)
	}
	f, err := folder.Lock(dir)
	if err != nil {
		return nil, err
	}
	s, err := openIn(ctx, f, options)
	if err != nil {
		f.Unlock()
		return nil, err
	}
	return s, nil
}

func openIn(ctx context.Context, f folder.Folder, options Options) (*Store, error) {
	_ = f.Remove(folder.StoreDraft, folder.ImageDraft) // a crash may have left them
	if _, err := os.Stat(f.Path(folder.Store)); errors.Is(err, fs.ErrNotExist) {
		if err := create(f); err != nil {
			return nil, fmt.Errorf("cannot make a store in %s: %w; check the folder's permissions and free space", f.Name(), err)
		}
	}
	s, err := loader{path: f.Path(folder.Store), image: f.Path(folder.Image), options: options}.load(ctx)
	if err != nil {
		return nil, err
	}
	s.disk.folder = f
	if s.imaged == 0 {
		_ = f.Remove(folder.Image) // an image that did not fit may hold users who are gone from the store
	}
	return s, nil
}

func create(f folder.Folder) error {
	draft, err := newDraft(f)
	if err != nil {
		return err
	}
	defer os.Remove(f.Path(folder.StoreDraft))
	err = draft.Update(func(tx blocklog.Tx) error { return tx.PutState(&state{Salt: []byte(rand.Text())}) })
	if err := errors.Join(err, draft.Close()); err != nil {
		return err
	}
	if err := f.PromoteStore(); err != nil {
		return err
	}
	return f.Sync()
}
