package store

import (
	"errors"
	"time"

	bolt "go.etcd.io/bbolt"
)

const keptRejects = 1000

// Reject is an event that was refused: a Kafka message, or a line of an upload.
// Its reason must not quote the event, which a user's deletion would not reach.
type Reject struct {
	Time      time.Time `json:"time"`
	Partition *int32    `json:"partition,omitempty"`
	Offset    *int64    `json:"offset,omitempty"`
	Line      int       `json:"line,omitempty"`
	Reason    string    `json:"reason"`
}

// putRejects counts them all, and writes the latest into a ring.
func putRejects(tx *bolt.Tx, st *state, rejects []Reject) error {
	for i := max(0, len(rejects)-keptRejects); i < len(rejects); i++ {
		if err := putJSON(tx.Bucket(rejectsBucket), rejectKey(st.Rejected+int64(i)), rejects[i]); err != nil {
			return err
		}
	}
	st.Rejected += int64(len(rejects))
	return nil
}

func rejectKey(n int64) []byte { return numberKey(uint64(n % keptRejects)) }

// Rejects returns up to n of the latest thousand, newest first, and the count of all.
func (s *Store) Rejects(n int) (latest []Reject, total int64, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		st, err := getState(tx)
		if err != nil {
			return errors.Join(ErrDamaged, err)
		}
		total = st.Rejected
		latest = make([]Reject, min(int64(max(n, 0)), st.Rejected, keptRejects))
		for i := range latest {
			key := rejectKey(total - 1 - int64(i))
			if err := getJSON(tx.Bucket(rejectsBucket), key, &latest[i]); err != nil {
				latest[i] = Reject{Reason: "this record is damaged: " + err.Error()}
			}
		}
		return nil
	})
	return latest, total, err
}
