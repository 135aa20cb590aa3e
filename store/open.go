package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// Options say how a store reads its events.
type Options struct {
	// Repeats is remembered from the next write on. If it is empty the store goes
	// on as it was, and a new one takes ReplaceRepeats.
	Repeats Repeats
}

// Open loads the store in a folder, and makes both if need be. The time it
// takes grows in step with the file. Close it when done.
func Open(ctx context.Context, dir string) (*Store, error) { return OpenWith(ctx, dir, Options{}) }

// OpenExisting is Open, but fails with fs.ErrNotExist where Open would make a store.
func OpenExisting(ctx context.Context, dir string) (*Store, error) {
	if _, err := os.Stat(filepath.Join(dir, fileName)); err != nil {
		return nil, fmt.Errorf("no store: %w; name its folder with --data", err)
	}
	return Open(ctx, dir)
}

// OpenWith is Open with options.
func OpenWith(ctx context.Context, dir string, options Options) (*Store, error) {
	if !slices.Contains([]Repeats{"", ReplaceRepeats, KeepRepeats, SumRepeats}, options.Repeats) {
		return nil, fmt.Errorf("store: Repeats is %q, and none of the package's constants", options.Repeats)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data folder: %w; choose another with --data", err)
	}
	f, err := lockFolder(dir)
	if err != nil {
		return nil, err
	}
	s, err := openIn(ctx, f, options)
	if err != nil {
		f.close()
		return nil, err
	}
	return s, nil
}

func openIn(ctx context.Context, f folder, options Options) (*Store, error) {
	_ = os.Remove(f.path(draftName)) // what a crash left of a compaction, if anything
	_ = os.Remove(f.path(imageDraftName))
	if _, err := os.Stat(f.path(fileName)); errors.Is(err, fs.ErrNotExist) {
		if err := create(f); err != nil {
			return nil, fmt.Errorf("cannot make a store in %s: %w; check the folder's permissions and free space",
				f.name(), err)
		}
	}
	s, err := loader{path: f.path(fileName), image: f.path(imageName), repeats: options.Repeats}.load(ctx)
	if err != nil {
		return nil, err
	}
	s.folder = f
	if s.imaged == 0 {
		_ = f.removeImage() // one that did not fit may hold users who are gone from the store
	}
	return s, nil
}

func create(f folder) error {
	db, err := newDraft(f)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bolt.Tx) error { return putState(tx, &state{Salt: []byte(rand.Text())}) })
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	if err := f.promoteDraft(); err != nil {
		return err
	}
	return f.sync()
}

// loader checks a file and reads it into a Store.
type loader struct {
	path     string
	image    string // the path of one, or empty
	readOnly bool
	repeats  Repeats // empty for the stored one
}

func (l loader) load(ctx context.Context) (*Store, error) {
	s := &Store{}
	err := recovered(func() error {
		torn, err := checkPages(l.path)
		if err != nil {
			return err
		}
		s.db, err = openBolt(l.path, l.readOnly)
		if err != nil {
			return err
		}
		return s.db.View(func(tx *bolt.Tx) error { return l.read(ctx, s, tx, torn) })
	})
	if err == nil {
		return s, nil
	}
	if s.db != nil {
		s.db.Close()
	}
	return nil, l.explain(ctx, err)
}

// explain calls the file damaged only if nothing else is to blame.
func (l loader) explain(ctx context.Context, err error) error {
	if errors.Is(err, ErrLocked) || errors.Is(err, bolterrors.ErrTimeout) {
		return fmt.Errorf("%w: another fancl holds %s; stop it, or check a copy made by fancl backup",
			ErrLocked, l.path)
	}
	_, fromSystem := errors.AsType[*fs.PathError](err)
	if fromSystem || errors.Is(err, ErrNewerFormat) || ctx.Err() != nil {
		return fmt.Errorf("cannot open %s: %w", l.path, err)
	}
	return fmt.Errorf("%w: %s: %w; put a backup in its place with fancl restore, "+
		"or move it away and let fancl read the topic or your files again", ErrDamaged, l.path, err)
}

// read fills a store. With torn, one of the file's two meta pages cannot be read.
func (l loader) read(ctx context.Context, s *Store, tx *bolt.Tx, torn bool) error {
	for _, name := range buckets {
		if tx.Bucket(name) == nil {
			return fmt.Errorf("it has no bucket %q", name)
		}
	}
	st, err := getState(tx)
	if err != nil {
		return fmt.Errorf("its state: %w", err)
	}
	if torn {
		err = checkNothingLost(l.path, &st) // bbolt's own check would stop at the torn page
	} else {
		err = checkTree(tx)
	}
	if err != nil {
		return err
	}

	st.Repeats = cmp.Or(l.repeats, st.Repeats, ReplaceRepeats)
	s.memory, s.imaged, err = loadMemory(ctx, tx, &st, l.image)
	if err != nil {
		return err
	}
	s.encoder = newEncoder(s.memory)
	s.catchUp.start(s.memory, st.Blocks)
	s.state.Store(&st)
	s.bytes.Store(tx.Size())
	return ctx.Err()
}

// checkTree runs bbolt's own check, which must be read to its end.
func checkTree(tx *bolt.Tx) (err error) {
	defer releasePages(tx)
	for fault := range tx.Check() {
		err = fault
	}
	return err
}
