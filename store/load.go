package store

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"fancl/internal/history"
	"fancl/store/internal/blocklog"
	"fancl/store/internal/boltcheck"
	"fancl/store/internal/image"
	"fancl/store/internal/replay"
	"fancl/store/internal/tables"
)

// loader checks a file and reads it into a Store.
type loader struct {
	path     string
	image    string // the path of the image, or empty
	readOnly bool
	options  Options
}

func (l loader) load(ctx context.Context) (*Store, error) {
	file, torn, err := blocklog.Open(l.path, l.readOnly)
	if err != nil {
		return nil, l.explain(ctx, err)
	}
	s := &Store{disk: disk{File: file}, retention: l.options.Retention}
	if err := file.View(func(tx blocklog.Tx) error { return l.read(ctx, s, tx, torn) }); err != nil {
		file.Close()
		return nil, l.explain(ctx, err)
	}
	return s, nil
}

// explain calls the file damaged only if nothing else is to blame.
func (l loader) explain(ctx context.Context, err error) error {
	if errors.Is(err, blocklog.ErrInUse) {
		return fmt.Errorf("%w: another fancl holds %s; stop it, or check a copy made by fancl backup", ErrLocked, l.path)
	}
	_, fromSystem := errors.AsType[*fs.PathError](err)
	if fromSystem || errors.Is(err, ErrNewerFormat) || ctx.Err() != nil {
		return fmt.Errorf("cannot open %s: %w", l.path, err)
	}
	return fmt.Errorf("%w: %s: %w; put a backup in its place with fancl restore, "+
		"or move it away and let fancl read the topic or your files again", ErrDamaged, l.path, err)
}

// read fills a store from the image, if there is one that fits, and from the blocks after it.
func (l loader) read(ctx context.Context, s *Store, tx blocklog.Tx, torn bool) error {
	var st state
	if err := tx.GetState(&st); err != nil {
		return fmt.Errorf("its state: %w", err)
	}
	if torn {
		if err := checkNothingLost(l.path, &st); err != nil {
			return err
		}
	}
	rules := l.options.rules(history.Rules{Repeats: history.Repeats(cmp.Or(st.Repeats, ReplaceRepeats)), Weights: st.Weights})
	reweighs := !maps.Equal(rules.Weights, st.Weights)
	st.Repeats, st.Weights = Repeats(rules.Repeats), rules.Weights
	st.ShownRetention = cmp.Or(l.options.ShownRetention, st.ShownRetention)

	var origin image.Origin
	oldest := horizon(s.retention, time.Now())
	s.tables, origin = loadImage(ctx, tx, &st, l.image, oldest)
	if s.tables == nil {
		s.tables = tables.New(st.Salt, rules)
	}
	s.imaged = origin.Records
	s.tables.Expire(oldest)
	s.tables.ExpireShowings(st.shownHorizon())

	replayer := replay.New(s.tables, st.Numbers)
	defer replayer.Release()
	at := blocklog.Position{Blocks: origin.Blocks, Digest: origin.Digest}
	if at.Blocks <= st.ChangesAt {
		if err := tx.Read(ctx, &at, st.ChangesAt, replayer.AddBlock); err != nil {
			return err
		}
		replayer.FlushAs(st.Changes) // that count includes the changes whose records a compaction has dropped
	}
	if err := tx.Read(ctx, &at, st.Blocks, replayer.AddBlock); err != nil {
		return err
	}
	st.Digest = at.Digest
	changes := replayer.Flush()
	if reweighs { // these count as changes, so that a model is trained on the new weights
		v := s.tables.View()
		changes += v.DetailedPairs()
		v.Close()
		replayer.FlushAs(changes)
	}
	s.log = newCommitter(&s.disk, s.tables, &st, changes)
	return ctx.Err()
}

// loadImage returns nil unless there is a valid image of the file's first blocks, with all their ratings from the time oldest on.
// It checks those blocks meanwhile, so that damage to them is found as soon as it is without an image.
func loadImage(ctx context.Context, tx blocklog.Tx, st *state, path string, oldest int64) (*tables.Tables, image.Origin) {
	reader, err := image.Open(path)
	if err != nil {
		return nil, image.Origin{}
	}
	defer reader.Close()
	if !reader.Origin().Detailed {
		reader.Reweigh(st.Weights)
	}
	origin := reader.Origin()
	sameRules := Repeats(origin.Repeats) == st.Repeats && maps.Equal(origin.Weights, st.Weights)
	if !bytes.Equal(origin.Salt, st.Salt) || !sameRules || origin.Horizon > oldest || origin.Blocks > st.Blocks {
		return nil, image.Origin{}
	}
	var loaded *tables.Tables
	imageErr := make(chan error, 1)
	go func() {
		imageErr <- blocklog.Recovered(func() (err error) {
			loaded, err = reader.Read(ctx, st.Numbers)
			return err
		})
	}()

	var checked blocklog.Position
	err = tx.Read(ctx, &checked, origin.Blocks, func([]byte) error { return nil })
	if <-imageErr != nil || err != nil || checked.Digest != origin.Digest {
		return nil, image.Origin{} // if a block is damaged, the replay will name it
	}
	return loaded, origin
}

// checkNothingLost is for a file with a torn meta page. If the torn page was the older of the two, nothing is lost.
// If it was the newer, its commit is lost, and the state that it wrote is still somewhere in the file.
func checkNothingLost(path string, current *state) error {
	salt, _ := json.Marshal(current.Salt) // bytes always encode
	lost, err := boltcheck.Search(path, slices.Concat([]byte(`{"salt":`), salt), func(rest []byte) bool {
		var found state
		return json.NewDecoder(bytes.NewReader(rest)).Decode(&found) == nil && found.Events > current.Events
	})
	if lost {
		return errors.New("the header of its last commit is wrong")
	}
	return err
}
