package modelstore

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"fancl/internal/api"
	"fancl/store"
)

// rolledBack returns a store of three explicit models that is held at the second.
func rolledBack(t *testing.T) *store.Store {
	db := newDB(t)
	s := open(t, db)
	s.publish(3)
	_, err := s.Rollback(2, func() {})
	must(t, err)
	return db
}

func expectRefusal(t *testing.T, db *store.Store, implicit bool) {
	t.Helper()
	before, _ := db.Blob(ledgerBlob)
	_, err := Open(db, Options{Keep: 3, Implicit: implicit})
	if err == nil || !strings.Contains(err.Error(), "--switch-feedback "+feedbackName(implicit)) {
		t.Errorf("got %v", err)
	}
	if after, _ := db.Blob(ledgerBlob); !bytes.Equal(before, after) {
		t.Errorf("the ledger changed from %s to %s", before, after)
	}
}

func TestTheOtherFeedbackIsRefusedAndNothingIsLost(t *testing.T) {
	db := rolledBack(t)
	expectRefusal(t, db, true)
	open(t, db).expect(2, true, 3, 2, 1)
}

func TestWithNoRecordTheModelsTellTheFeedback(t *testing.T) {
	db := rolledBack(t)
	s := open(t, db)
	firstRelease := s.copyLedger()
	firstRelease.Feedback = ""
	must(t, s.writeLedger(firstRelease))
	expectRefusal(t, db, true)
	open(t, db).expect(2, true, 3, 2, 1)

	must(t, db.PutBlob(ledgerBlob, []byte("damaged")))
	expectRefusal(t, db, true)
}

func TestAStoreTakesEitherFeedbackUntilItHasEvents(t *testing.T) {
	db := newDB(t)
	open(t, db)
	openWith(t, db, Options{Implicit: true})
	click := store.Event{User: []byte("ann"), Item: []byte("tea"), Rating: 1}
	must(t, db.Write(store.Batch{Events: []store.Event{click}}))
	expectRefusal(t, db, false)
}

func TestASwitchBackRestoresTheModelAndItsHold(t *testing.T) {
	db := rolledBack(t)
	s := openWith(t, db, Options{Implicit: true, Switch: true})
	s.expect(0, false, 3, 2, 1)
	if _, err := s.Rollback(2, func() {}); !errors.Is(err, api.ErrConflict) {
		t.Errorf("a rollback to a model of the other feedback: %v", err)
	}
	s.publish(1)
	expectRefusal(t, db, false)
	openWith(t, db, Options{Implicit: true, Switch: true}).expect(4, false, 4, 3, 2)
	openWith(t, db, Options{Switch: true}).expect(2, true, 4, 3, 2)
}
