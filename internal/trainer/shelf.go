package trainer

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/model"
	"fancl/store"
)

const (
	ledgerBlob   = "ledger"
	ledgerFormat = 1
	modelPrefix  = "model/"
	keptRuns     = 200
)

// ledger is what is remembered about models and runs. Both lists are newest first.
type ledger struct {
	Format      int         `json:"format"`
	Serving     uint64      `json:"serving"`
	Held        bool        `json:"held"`
	LastVersion uint64      `json:"last_version"`
	Models      []api.Model `json:"models"`
	Runs        []api.Run   `json:"runs"`

	Changes     int64     `json:"changes"`      // the store's count at the last run's snapshot
	NightlyFrom time.Time `json:"nightly_from"` // the nightly run is due at the first scheduled time after this
}

// ShelfOptions configure a Shelf.
type ShelfOptions struct {
	Keep     int
	Implicit bool
	Serve    func(*model.Model, api.Model) // called with each model that comes into service
	Log      zerolog.Logger
}

// Shelf keeps the last few models in the store, and knows which one is served.
type Shelf struct {
	options  ShelfOptions
	store    *store.Store
	changing sync.Mutex // held across a write, which may wait for a compaction

	mu      sync.Mutex
	ledger  ledger
	current *model.Model
}

func modelBlob(version uint64) string { return modelPrefix + strconv.FormatUint(version, 10) }

func decodeLedger(data []byte) (l ledger, err error) {
	if err = json.Unmarshal(data, &l); err == nil && l.Format > ledgerFormat {
		err = fmt.Errorf("%w: its list of models has format %d and this fancl reads %d; upgrade fancl", store.ErrNewerFormat, l.Format, ledgerFormat)
	}
	return l, err
}

// CheckBlob reports whether a blob of the store can be read.
func CheckBlob(name string, data []byte) (err error) {
	if name == ledgerBlob {
		_, err = decodeLedger(data)
	} else if strings.HasPrefix(name, modelPrefix) {
		_, err = model.Unmarshal(data)
	}
	return err
}

// OpenShelf serves the model that was served last, or else the one before it that is whole.
func OpenShelf(s *store.Store, options ShelfOptions) (*Shelf, error) {
	shelf := &Shelf{options: options, store: s}
	data, err := s.Blob(ledgerBlob)
	if err == nil {
		shelf.ledger, err = decodeLedger(data)
	}
	if errors.Is(err, store.ErrNewerFormat) {
		return nil, err
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		options.Log.Error().Err(err).Msg("the list of models is damaged, so the history of runs is lost; the ratings are whole")
		shelf.ledger = salvage(s)
	}
	l := &shelf.ledger
	wanted := l.Serving
	l.Serving = 0
	for _, about := range slices.Clone(l.Models) {
		if about.Version > wanted {
			continue
		}
		m, err := shelf.load(about.Version)
		if errors.Is(err, model.ErrNewerFormat) {
			return nil, err
		}
		if err == nil {
			l.Serving, shelf.current = about.Version, m
			about.Rank = m.Info().Rank
			options.Serve(m, about)
			break
		}
		options.Log.Error().Err(err).Uint64("model", about.Version).Msg("cannot serve a stored model; trying the one before, and the next run replaces it")
		l.Models = slices.DeleteFunc(l.Models, func(other api.Model) bool { return other.Version == about.Version })
	}
	l.Held = l.Held && l.Serving != 0
	return shelf, nil
}

// salvage lists the models by the names of their blobs.
func salvage(s *store.Store) (l ledger) {
	names, _ := s.Blobs() // with none, the next run starts afresh
	for _, name := range names {
		if version, err := strconv.ParseUint(strings.TrimPrefix(name, modelPrefix), 10, 64); err == nil {
			l.Models, l.LastVersion = append(l.Models, api.Model{Version: version}), max(l.LastVersion, version)
		}
	}
	slices.SortFunc(l.Models, func(a, b api.Model) int { return int(b.Version) - int(a.Version) })
	l.Serving = l.LastVersion
	return l
}

// Encoded returns a kept model as it is stored.
func (s *Shelf) Encoded(version uint64) ([]byte, error) { return s.store.Blob(modelBlob(version)) }

func (s *Shelf) load(version uint64) (*model.Model, error) {
	data, err := s.Encoded(version)
	if err != nil {
		return nil, err
	}
	return s.decode(data)
}

func (s *Shelf) decode(data []byte) (*model.Model, error) {
	m, err := model.Unmarshal(data)
	if err == nil && m.Info().Implicit != s.options.Implicit {
		return nil, errors.New("the model was fitted with the other setting of feedback")
	}
	return m, err
}

func (s *Shelf) read() (ledger, *model.Model) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ledger, s.current
}

// commit stores a changed copy of the ledger, then serves m if it is not nil.
// The caller holds changing.
func (s *Shelf) commit(l ledger, m *model.Model) error {
	l.Format = ledgerFormat
	data, err := json.Marshal(l)
	if err == nil {
		err = s.store.PutBlob(ledgerBlob, data)
	}
	if err != nil {
		return err
	}
	if m != nil {
		s.options.Serve(m, l.Models[l.find(l.Serving)])
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ledger = l; m != nil {
		s.current = m
	}
	return nil
}

func (l *ledger) find(version uint64) int {
	return slices.IndexFunc(l.Models, func(m api.Model) bool { return m.Version == version })
}

// note changes the ledger, and keeps the change in memory even if it cannot be stored.
func (s *Shelf) note(change func(*ledger)) {
	s.changing.Lock()
	defer s.changing.Unlock()
	l, _ := s.read()
	change(&l)
	if err := s.commit(l, nil); err != nil {
		s.options.Log.Error().Err(err).Msg("cannot store the record of runs")
		s.mu.Lock()
		defer s.mu.Unlock()
		s.ledger = l
	}
}

// put stores and serves a model. The blob comes before the ledger that names
// it, so a crash between the two leaves the old model in service. amend may
// change the ledger too, or stop the whole with an error.
func (s *Shelf) put(m *model.Model, data []byte, about api.Model, amend func(*ledger) error) error {
	s.changing.Lock()
	defer s.changing.Unlock()
	l, _ := s.read()
	others := slices.DeleteFunc(slices.Clone(l.Models), func(other api.Model) bool { return other.Version == about.Version })
	l.Models = append([]api.Model{about}, others[:min(len(others), s.options.Keep-1)]...)
	l.Serving, l.Held, l.LastVersion = about.Version, false, max(l.LastVersion, about.Version)
	if err := amend(&l); err != nil {
		return err
	}
	if err := s.store.PutBlob(modelBlob(about.Version), data); err != nil {
		return err
	}
	if err := s.commit(l, m); err != nil {
		return err
	}
	names, err := s.store.Blobs()
	for _, name := range names {
		if strings.HasPrefix(name, modelPrefix) && !slices.ContainsFunc(l.Models, func(m api.Model) bool { return modelBlob(m.Version) == name }) {
			err = errors.Join(err, s.store.DeleteBlob(name))
		}
	}
	if err != nil {
		s.options.Log.Warn().Err(err).Msg("cannot remove old models; the next run tries again")
	}
	return nil
}

// Adopt stores and serves a model that another daemon trained.
func (s *Shelf) Adopt(data []byte, about api.Model) error {
	if l, current := s.read(); current != nil && l.Serving == about.Version && l.Models[l.find(l.Serving)].Trained.Equal(about.Trained) {
		return nil
	}
	m, err := s.decode(data)
	if err != nil {
		return err
	}
	return s.put(m, data, about, func(*ledger) error { return nil })
}

// Models lists the kept models and the past runs.
func (s *Shelf) Models() api.Models {
	l, _ := s.read()
	return api.Models{Serving: l.Serving, Held: l.Held, Models: l.Models, Runs: l.Runs}
}

// rollBack serves a kept model, or for version 0 the one before the served one.
// It calls accepted once it knows that it can.
func (s *Shelf) rollBack(version uint64, accepted func()) (api.Model, error) {
	s.changing.Lock()
	defer s.changing.Unlock()
	l, _ := s.read()
	at := l.find(version)
	if version == 0 {
		if at = l.find(l.Serving) + 1; at == 0 || at == len(l.Models) {
			return api.Model{}, api.Errorf(http.StatusConflict, "no model before the served one is kept: GET /v1/models lists those that are")
		}
	} else if at < 0 {
		return api.Model{}, api.Errorf(http.StatusNotFound, "model %d is not kept: GET /v1/models lists those that are", version)
	}
	about := l.Models[at]
	m, err := s.load(about.Version)
	if err != nil {
		return api.Model{}, api.Errorf(http.StatusConflict, "model %d cannot be served (%v): roll back to another, or train", about.Version, err)
	}
	accepted()
	l.Serving, l.Held = about.Version, true
	return about, s.commit(l, m)
}

// Release lets automatic runs publish again after a rollback.
func (s *Shelf) Release() error {
	s.changing.Lock()
	defer s.changing.Unlock()
	l, _ := s.read()
	l.Held = false
	return s.commit(l, nil)
}
