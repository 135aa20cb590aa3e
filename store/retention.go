package store

import (
	"time"

	"fancl/internal/history"
)

// horizon returns the time before which a retention keeps no rating. It moves in steps, as each move takes a pass over
// all ratings. Every store with one retention takes the same steps.
func horizon(retention time.Duration, now time.Time) int64 {
	if retention == 0 {
		return history.Never
	}
	return now.Add(-retention).Truncate(min(time.Hour, retention/10)).UnixNano()
}

// Expire erases the ratings that have outlived [Options.Retention], and keeps them out from then on. They leave the disk at
// the next compaction. Call it often: it has work only once an hour, or ten times within a retention of under ten hours.
func (e Events) Expire(now time.Time) {
	s := e.store
	limit := horizon(s.retention, now)
	if limit <= s.tables.Horizon() {
		return
	}
	resume := s.log.pause()
	defer resume()
	progress := s.log.background.Progress()
	progress.Changes = s.tables.Expire(limit)
	s.log.background.SetProgress(progress)
}
