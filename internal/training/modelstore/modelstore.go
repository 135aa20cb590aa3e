// Package modelstore keeps the last few models and the record of runs among the
// store's blobs. It knows which model is served, and rolls back to an earlier one.
// It writes nothing but those blobs.
package modelstore

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"slices"
	"sync"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/model"
	"fancl/store"
)

// Options configure a Store.
type Options struct {
	Keep     int                           // how many models to keep
	Implicit bool                          // the daemon's feedback
	Switch   bool                          // let a store that was used with the other feedback change to this one
	Serve    func(*model.Model, api.Model) // called with each model that comes into service
	Log      zerolog.Logger
}

// Store holds the kept models. It is safe for concurrent use.
type Store struct {
	options Options
	db      *store.Store

	// writeMu is held across a whole change. That may take long, so readers take only mu.
	writeMu sync.Mutex

	mu      sync.Mutex
	ledger  ledger
	current *model.Model // that of ledger.Serving; nil if that is 0
}

// State is a consistent view of a Store. Its slices must not be changed.
type State struct {
	Model       *model.Model // the served one, or nil
	Serving     uint64       // its version, or 0
	Held        bool         // a rollback holds off automatic runs
	NextVersion uint64       // for the next model to be published
	History     History
}

// Open serves the model that was served last, or else the newest one before it that is whole.
// It refuses a store that was used with the other feedback, and then changes nothing.
func Open(db *store.Store, options Options) (*Store, error) {
	s := &Store{options: options, db: db}
	if err := s.readLedger(); err != nil {
		return nil, err
	}
	if err := s.checkFeedback(); err != nil {
		return nil, err
	}
	if err := s.resumeServing(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Store) readLedger() error {
	data, err := s.db.Blob(ledgerBlob)
	if err == nil {
		s.ledger, err = decodeLedger(data)
	}
	switch {
	case errors.Is(err, store.ErrNewerFormat):
		return err
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		s.options.Log.Error().Err(err).
			Msg("the list of models is damaged, so the history of runs is lost; the ratings are whole")
		s.ledger = rebuildLedger(s.db)
	}
	return nil
}

// resumeServing loads the ledger's served model. It passes over those that cannot be loaded.
func (s *Store) resumeServing() error {
	for _, about := range s.ledger.byVersion() {
		if about.Version > s.ledger.Serving {
			continue
		}
		m, err := s.Load(about.Version)
		if errors.Is(err, model.ErrNewerFormat) {
			return err
		}
		if errors.Is(err, errOtherFeedback) {
			continue
		}
		if err != nil {
			s.options.Log.Error().Err(err).Uint64("model", about.Version).
				Msg("cannot serve a stored model; trying the one before, and the next run replaces it")
			s.ledger.remove(about.Version)
			continue
		}
		s.ledger.Serving = about.Version
		s.current = m
		about.Rank = m.Info().Rank // a rebuilt ledger lacks it
		s.options.Serve(m, about)
		return nil
	}
	s.ledger.Serving = 0
	s.ledger.Held = false
	return nil
}

// DB returns the store that holds the models, and the ratings.
func (s *Store) DB() *store.Store { return s.db }

// Encoded returns a kept model as it is stored.
func (s *Store) Encoded(version uint64) ([]byte, error) { return s.db.Blob(modelBlob(version)) }

// Load decodes a kept model.
func (s *Store) Load(version uint64) (*model.Model, error) {
	data, err := s.Encoded(version)
	if err != nil {
		return nil, err
	}
	return s.decode(data)
}

func (s *Store) decode(data []byte) (*model.Model, error) {
	m, err := model.Unmarshal(data)
	if err != nil {
		return nil, err
	}
	if m.Info().Implicit != s.options.Implicit {
		return nil, errOtherFeedback
	}
	return m, nil
}

// State returns the served model and the trainer's history.
func (s *Store) State() State {
	s.mu.Lock()
	defer s.mu.Unlock()
	return State{
		Model:       s.current,
		Serving:     s.ledger.Serving,
		Held:        s.ledger.Held,
		NextVersion: s.ledger.LastVersion + 1,
		History:     s.ledger.History,
	}
}

// Models lists the kept models and the past runs.
func (s *Store) Models() api.Models {
	l := s.copyLedger()
	return api.Models{Serving: l.Serving, Held: l.Held, Models: l.byVersion(), Runs: s.redacted(l.Runs)}
}

// redacted returns a copy of some runs that names nobody who has been deleted since.
func (s *Store) redacted(runs []api.Run) []api.Run {
	runs = slices.Clone(runs)
	for i := range runs {
		runs[i] = runs[i].Redacted(s.db.Events())
	}
	return runs
}

func (s *Store) copyLedger() ledger {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ledger
}

// SaveHistory replaces the trainer's history. If that cannot be stored, it is
// still kept in memory, or the trainer would make the same run again and again.
func (s *Store) SaveHistory(history History) {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	l := s.copyLedger()
	l.History = history
	if err := s.writeLedger(l); err != nil {
		s.options.Log.Error().Err(err).Msg("cannot store the record of runs")
	}
	s.setLedger(l)
}

// Publish stores and serves a model, given with its encoding, along with the
// history that records its run. It changes nothing once ctx has ended.
func (s *Store) Publish(ctx context.Context, m *model.Model, encoded []byte, about api.Model, history History) error {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	// A rollback cancels the run while it holds writeMu, so no run can undo one.
	if err := ctx.Err(); err != nil {
		return err
	}
	l := s.copyLedger()
	l.History = history
	return s.add(l, m, encoded, about)
}

// Adopt stores and serves a model that another daemon trained, and drops the oldest that are too many.
func (s *Store) Adopt(encoded []byte, about api.Model) error {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	l := s.copyLedger()
	if s.Serves(about) {
		if l.index(about.Version) == 0 && len(l.Models) <= s.options.Keep {
			return nil
		}
		l.add(about, s.options.Keep) // Keep has added others since
		return s.relist(l)
	}
	m, err := s.decode(encoded)
	if err != nil {
		return err
	}
	return s.add(l, m, encoded, about)
}

// Keep stores a model that another daemon trained and has since replaced, for requests that
// name it and for rollbacks. It serves nothing and drops nothing: the Adopt that follows does both.
func (s *Store) Keep(encoded []byte, about api.Model) error {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	l := s.copyLedger()
	if !l.has(about) {
		if about.Version == l.Serving { // another model of that version is in service, and its file must stay
			return nil
		}
		if _, err := s.decode(encoded); err != nil {
			return err
		}
		if err := s.db.PutBlob(modelBlob(about.Version), encoded); err != nil {
			return err
		}
	}
	l.put(about)
	return s.relist(l)
}

// relist stores a ledger that serves the same model as before. The caller holds writeMu.
func (s *Store) relist(l ledger) error {
	if err := s.writeLedger(l); err != nil {
		return err
	}
	s.setLedger(l)
	s.deleteUnlisted(l)
	return nil
}

// Serves reports whether that very model is the served one.
func (s *Store) Serves(about api.Model) bool {
	l := s.copyLedger()
	return l.Serving == about.Version && l.has(about)
}

// add stores a model, and then l with that model added. In this order, a crash
// between the two leaves the old model in service. The caller holds writeMu.
func (s *Store) add(l ledger, m *model.Model, encoded []byte, about api.Model) error {
	if err := s.db.PutBlob(modelBlob(about.Version), encoded); err != nil {
		return err
	}
	l.add(about, s.options.Keep)
	if err := s.serve(l, m); err != nil {
		return err
	}
	s.deleteUnlisted(l)
	return nil
}

// deleteUnlisted deletes the blobs of the models that l does not list.
func (s *Store) deleteUnlisted(l ledger) {
	names, err := s.db.Blobs()
	for _, name := range names {
		version, isModel := blobVersion(name)
		if isModel && l.index(version) < 0 {
			err = errors.Join(err, s.db.DeleteBlob(name))
		}
	}
	if err != nil {
		s.options.Log.Warn().Err(err).Msg("cannot remove old models; the next run tries again")
	}
}

// serve stores l and then serves m, the model of l.Serving. The caller holds writeMu.
func (s *Store) serve(l ledger, m *model.Model) error {
	if err := s.writeLedger(l); err != nil {
		return err
	}
	s.options.Serve(m, l.Models[l.index(l.Serving)])
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ledger = l
	s.current = m
	return nil
}

func (s *Store) writeLedger(l ledger) error {
	l.Format = ledgerFormat
	l.Runs = s.redacted(l.Runs)
	data, err := json.Marshal(l)
	if err != nil {
		return err
	}
	return s.db.PutBlob(ledgerBlob, data)
}

func (s *Store) setLedger(l ledger) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ledger = l
}
