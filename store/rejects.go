package store

import (
	"errors"
	"time"

	"fancl/store/internal/blocklog"
)

// Reject is an event that was refused: a Kafka message, or a line of an upload.
// Its reason must not quote the event, which a user's deletion would not reach.
type Reject struct {
	Time      time.Time `json:"time"`
	Partition *int32    `json:"partition,omitempty"`
	Offset    *int64    `json:"offset,omitempty"`
	Line      int       `json:"line,omitempty"`
	Reason    string    `json:"reason"`
}

// putRejects counts all the rejects in the state, and stores as many of the latest as the ring holds.
func putRejects(tx blocklog.Tx, st *state, rejects []Reject) error {
	for i := max(0, len(rejects)-blocklog.KeptRejects); i < len(rejects); i++ {
		if err := tx.PutReject(st.Rejected+int64(i), rejects[i]); err != nil {
			return err
		}
	}
	st.Rejected += int64(len(rejects))
	return nil
}

// Rejects returns up to n of the latest thousand, newest first, and the count of all.
func (s *Store) Rejects(n int) (latest []Reject, total int64, err error) {
	err = s.disk.View(func(tx blocklog.Tx) error {
		var st state
		if err := tx.GetState(&st); err != nil {
			return errors.Join(ErrDamaged, err)
		}
		total = st.Rejected
		latest = make([]Reject, min(int64(max(n, 0)), total, blocklog.KeptRejects))
		for i := range latest {
			if err := tx.GetReject(total-1-int64(i), &latest[i]); err != nil {
				latest[i] = Reject{Reason: "this record is damaged: " + err.Error()}
			}
		}
		return nil
	})
	return latest, total, err
}
