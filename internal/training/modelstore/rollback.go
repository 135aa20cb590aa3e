package modelstore

import "fancl/internal/api"

// Rollback serves a kept model, or for version 0 the one before the served one,
// and holds off automatic runs. Once that model is known to load, it calls
// cancelRun, so that no run in progress is published over it.
func (s *Store) Rollback(version uint64, cancelRun func()) (api.Model, error) {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	l := s.copyLedger()
	about, err := l.rollbackTarget(version)
	if err != nil {
		return api.Model{}, err
	}
	m, err := s.Load(about.Version)
	if err != nil {
		return api.Model{}, cannotServe(about, err)
	}
	cancelRun()
	l.Serving = about.Version
	l.Held = true
	return about, s.serve(l, m)
}

// RollbackTarget returns the model that Rollback would serve, as it is stored.
func (s *Store) RollbackTarget(version uint64) (about api.Model, encoded []byte, err error) {
	l := s.copyLedger()
	about, err = l.rollbackTarget(version)
	if err != nil {
		return about, nil, err
	}
	encoded, err = s.Encoded(about.Version)
	if err == nil {
		_, err = s.decode(encoded)
	}
	if err != nil {
		return about, nil, cannotServe(about, err)
	}
	return about, encoded, nil
}

func cannotServe(about api.Model, cause error) error {
	return api.Conflictf("model %d cannot be served (%v): roll back to another, or train", about.Version, cause)
}

func (l *ledger) rollbackTarget(version uint64) (api.Model, error) {
	if version != 0 {
		at := l.index(version)
		if at < 0 {
			return api.Model{}, api.NotFoundf("model %d is not kept: GET /v1/models lists those that are", version)
		}
		return l.Models[at], nil
	}
	for _, about := range l.byVersion() {
		if about.Version < l.Serving {
			return about, nil
		}
	}
	return api.Model{}, api.Conflictf("no model before the served one is kept: GET /v1/models lists those that are")
}

// Release lets automatic runs publish again after a rollback.
func (s *Store) Release() error {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	l := s.copyLedger()
	l.Held = false
	return s.relist(l)
}
