package store

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

func TestRetentionErasesOldEventsWheneverTheyArrive(t *testing.T) {
	const day = 24 * time.Hour
	now := time.Now()
	var events []Event
	for age := range 40 {
		for user := range 2000 {
			name := []string{"view", "purchase"}[user%2]
			event := rate(fmt.Sprint(user), fmt.Sprint(age%7), 1, now.Add(-time.Duration(age)*day-day/2).UnixNano())
			if user%3 > 0 {
				event = withDetails(event, Details{Type: name, Number: 1})
			}
			events = append(events, event)
		}
	}
	retain := func(dir string, days time.Duration) *Store {
		s, err := OpenWith(t.Context(), dir, Options{Repeats: SumRepeats, Retention: days * day})
		must(t, err)
		t.Cleanup(func() { s.Close() })
		return s
	}
	fresh := retain(t.TempDir(), 2)
	write(t, fresh, events...)
	want := typedLines(fresh.PackedSnapshot())
	if got, outdated := len(fresh.Events().Of("1")), fresh.Events().Outdated(events, now.UnixNano()); got != 2 || outdated != 38*2000 {
		t.Fatalf("a user has %d events, and %d are reported as not kept", got, outdated)
	}

	dir := t.TempDir()
	aged := retain(dir, 50)
	write(t, aged, events...)
	before := aged.Stats()
	aged.Events().Expire(now.Add(48 * day))
	checkCounts(t, aged)
	if !slices.Equal(typedLines(aged.PackedSnapshot()), want) || aged.Stats().Changes == before.Changes {
		t.Error("a store whose events have aged differs from one that got them late, or counts no change")
	}
	closeWithImage(t, aged)

	aged = retain(dir, 0)
	if got := len(aged.Events().Of("1")); got != 40 {
		t.Errorf("with no retention and no compaction, a user has %d events again", got)
	}
	closeWithImage(t, aged)
	aged = retain(dir, 2)
	must(t, aged.Compact(t.Context()))
	must(t, aged.Close())
	aged = retain(dir, 0)
	if bytes := aged.Stats().Bytes; !slices.Equal(typedLines(aged.PackedSnapshot()), want) || bytes > before.Bytes/2 {
		t.Errorf("after a compaction, a user has %d events, and the file %d bytes of %d", len(aged.Events().Of("1")), bytes, before.Bytes)
	}
}
