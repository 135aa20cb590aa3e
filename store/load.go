package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"
)

// Open loads the store in a folder, and makes both if need be. The time it
// takes grows in step with the file. Close it when done.
func Open(ctx context.Context, dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data folder: %w; choose another with --data", err)
	}
	f, err := lockFolder(dir)
	if err != nil {
		return nil, err
	}
	_ = os.Remove(f.path(draftName)) // what a crash left of a compaction, if anything
	if _, err = os.Stat(f.path(fileName)); errors.Is(err, fs.ErrNotExist) {
		err = create(f)
	}
	var s *Store
	if err == nil {
		s, err = load(ctx, f.path(fileName), false)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	s.folder = f
	return s, nil
}

// OpenExisting is Open, but fails with fs.ErrNotExist where Open would make a store.
func OpenExisting(ctx context.Context, dir string) (*Store, error) {
	if _, err := os.Stat(filepath.Join(dir, fileName)); err != nil {
		return nil, fmt.Errorf("no store: %w; name its folder with --data", err)
	}
	return Open(ctx, dir)
}

func create(f folder) error {
	db, err := newDraft(f.Name())
	if err == nil {
		err = db.Update(func(tx *bolt.Tx) error {
			return putJSON(tx.Bucket(metaBucket), stateKey, state{Salt: []byte(rand.Text())})
		})
		err = errors.Join(err, db.Close())
	}
	if err == nil {
		err = errors.Join(f.promote(), f.Sync())
	}
	if err != nil {
		return fmt.Errorf("cannot make a store in %s: %w; check the folder's permissions and free space", f.Name(), err)
	}
	return nil
}

func load(ctx context.Context, path string, readOnly bool) (*Store, error) {
	s := &Store{}
	err := guarded(func() (err error) {
		if err = checkPages(path); err != nil {
			return err
		}
		if s.db, err = openBolt(path, readOnly); err != nil {
			return err
		}
		return s.db.View(func(tx *bolt.Tx) error { return s.read(ctx, tx) })
	})
	if err == nil {
		return s, nil
	}
	if s.db != nil {
		s.db.Close()
	}
	if _, system := errors.AsType[*fs.PathError](err); system || errors.Is(err, ErrNewerFormat) || ctx.Err() != nil {
		return nil, fmt.Errorf("cannot open %s: %w", path, err)
	}
	return nil, fmt.Errorf("%w: %s: %w; put a backup in its place with fancl restore, or move it away and let fancl read the topic or your files again", ErrDamaged, path, err)
}

func (s *Store) read(ctx context.Context, tx *bolt.Tx) (err error) {
	for fault := range tx.Check() {
		err = fault
	}
	if err != nil {
		return err
	}
	for _, name := range buckets {
		if tx.Bucket(name) == nil {
			return fmt.Errorf("it has no bucket %q", name)
		}
	}
	var st state
	if err := unsealJSON(stateKey, tx.Bucket(metaBucket).Get(stateKey), &st); err != nil {
		return fmt.Errorf("its state: %w", err)
	}
	m, blocks, n := newMemory(st.Salt), tx.Bucket(blocksBucket), uint64(0)
	for _, end := range []uint64{st.ChangesAt, st.Blocks} {
		m.changes = st.Changes // only the second pass's changes are new
		err := m.replay(st.Numbers, func() ([]byte, error) {
			if n >= end || ctx.Err() != nil {
				return nil, nil
			}
			key := numberKey(n)
			n++
			return unseal(key, blocks.Get(key))
		})
		if err != nil {
			return fmt.Errorf("block %d: %w", n-1, err)
		}
	}
	s.memory, s.encoder = m, encoder{memory: m, usersOnDisk: defined(m.users.ids), itemsOnDisk: defined(m.items.ids)}
	s.catchUp.latest = make(chan struct{})
	close(s.catchUp.latest)
	s.settle(st.Blocks)
	s.state.Store(&st)
	s.bytes.Store(tx.Size())
	return ctx.Err()
}

func defined(ids []string) []bool {
	flags := make([]bool, len(ids))
	for number, id := range ids {
		flags[number] = id != ""
	}
	return flags
}
