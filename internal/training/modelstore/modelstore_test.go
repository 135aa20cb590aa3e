package modelstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/model"
	"fancl/store"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDB(t *testing.T) *store.Store {
	db, err := store.Open(t.Context(), t.TempDir())
	must(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

// testStore is a Store that keeps three models, and notes which it was told to serve.
type testStore struct {
	*Store
	t      *testing.T
	served uint64
}

func open(t *testing.T, db *store.Store) *testStore {
	t.Helper()
	return openWith(t, db, Options{})
}

func openWith(t *testing.T, db *store.Store, options Options) *testStore {
	t.Helper()
	s := &testStore{t: t}
	options.Keep = 3
	options.Serve = func(_ *model.Model, about api.Model) { s.served = about.Version }
	var err error
	s.Store, err = Open(db, options)
	must(t, err)
	return s
}

// smallModel is fitted to 20 users of two tastes.
func smallModel(t *testing.T, implicit bool) (*model.Model, []byte) {
	t.Helper()
	var ratings model.Ratings
	for item := range 10 {
		ratings.Items = append(ratings.Items, fmt.Sprint("i", item))
	}
	for user := range 20 {
		var items []int32
		var values []float32
		for item := user % 3; item < 8+user%3; item++ {
			items = append(items, int32(item))
			values = append(values, float32(1+(user+item)%2*4))
		}
		ratings.Users = append(ratings.Users, fmt.Sprint("u", user))
		ratings.Index = append(ratings.Index, items)
		ratings.Values = append(ratings.Values, values)
	}
	m, _, err := model.Train(t.Context(), ratings, model.Options{Implicit: implicit})
	must(t, err)
	encoded, err := m.MarshalBinary()
	must(t, err)
	return m, encoded
}

func (s *testStore) publish(count int) {
	s.t.Helper()
	m, encoded := smallModel(s.t, s.options.Implicit)
	for range count {
		about := api.Model{Version: s.State().NextVersion}
		must(s.t, s.Publish(s.t.Context(), m, encoded, about, History{Changes: 7}))
	}
}

func (s *testStore) expect(serving uint64, held bool, kept ...uint64) {
	s.t.Helper()
	models := s.Models()
	var versions []uint64
	for _, about := range models.Models {
		versions = append(versions, about.Version)
	}
	if s.served != serving || models.Serving != serving || models.Held != held || !slices.Equal(versions, kept) {
		s.t.Errorf("serving %d of %+v; want %d of %v, held %v", s.served, models, serving, kept, held)
	}
}

func TestOnlyTheNewestModelsAreKept(t *testing.T) {
	db := newDB(t)
	open(t, db).publish(5)
	s := open(t, db)
	s.expect(5, false, 5, 4, 3)
	if _, err := s.Encoded(2); err == nil || s.State().History.Changes != 7 {
		t.Errorf("model 2 is still stored, or the history is lost: %+v", s.State().History)
	}
}

func TestARollbackHoldsUntilItIsReleased(t *testing.T) {
	db := newDB(t)
	s := open(t, db)
	s.publish(2)
	cancels := 0
	cancelRun := func() { cancels++ }
	if _, err := s.Rollback(9, cancelRun); !errors.Is(err, api.ErrNotFound) {
		t.Errorf("to a model that is not kept: %v", err)
	}
	_, err := s.Rollback(0, cancelRun)
	must(t, err)
	if _, err := s.Rollback(0, cancelRun); !errors.Is(err, api.ErrConflict) || cancels != 1 {
		t.Errorf("from the oldest model: %v, after %d cancels", err, cancels)
	}

	s = open(t, db)
	s.expect(1, true, 2, 1)
	must(t, s.Release())
	open(t, db).expect(1, false, 2, 1)
}

func TestACancelledRunIsNotPublished(t *testing.T) {
	s := open(t, newDB(t))
	m, encoded := smallModel(t, false)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := s.Publish(ctx, m, encoded, api.Model{Version: 1}, History{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	s.expect(0, false)
}

func TestAModelIsAdoptedOnce(t *testing.T) {
	s := open(t, newDB(t))
	_, encoded := smallModel(t, false)
	about := api.Model{Version: 4, Trained: time.Now()}
	must(t, s.Adopt(encoded, about))
	must(t, s.Adopt(nil, about)) // known already, so it is not decoded
	_, implicit := smallModel(t, true)
	if err := s.Adopt(implicit, api.Model{Version: 5}); err == nil {
		t.Error("a model of the other feedback was adopted")
	}
	s.expect(4, false, 4)
}

func TestDamageFallsBackToTheModelBefore(t *testing.T) {
	db := newDB(t)
	s := open(t, db)
	s.publish(2)
	damaged, err := s.Encoded(2)
	must(t, err)
	damaged[len(damaged)/2] ^= 4
	must(t, db.PutBlob(modelBlob(2), damaged))
	if CheckBlob(modelBlob(2), damaged) == nil {
		t.Error("the damaged model passes the check")
	}
	open(t, db).expect(1, false, 1)

	must(t, db.PutBlob(ledgerBlob, []byte("{")))
	s = open(t, db)
	s.expect(1, false, 1)
	s.publish(1)
	s.expect(3, false, 3, 1)
}
