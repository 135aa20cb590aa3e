package placement

import (
	"fmt"
	"strings"
	"sync/atomic"

	"fancl/internal/support/textfile"
)

// Source holds the last good content of a placements file. A nil Source has no file.
// It is safe for concurrent use, but only one goroutine may call Reload.
type Source struct {
	path    string
	events  feedback
	file    atomic.Pointer[File]
	refusal atomic.Pointer[string]

	seen    snapshot // what the last Reload read
	applied snapshot // the last that was parsed, whether it was good or not
}

// snapshot is a file's text, or why there is none.
type snapshot struct{ content, failure string }

// Open reads the file, which must be good. It returns nil if the path is empty.
func Open(path string, implicit bool, eventTypes map[string]string) (*Source, error) {
	if path == "" {
		return nil, nil
	}
	s := &Source{path: path, events: feedback{implicit: implicit, types: eventTypes}}
	s.seen = s.read()
	return s, s.apply()
}

func (s *Source) read() snapshot {
	content, err := textfile.Read(s.path)
	if err != nil {
		return snapshot{failure: err.Error()}
	}
	return snapshot{content: content}
}

func (s *Source) apply() error {
	s.applied = s.seen
	if s.seen.failure != "" {
		return fmt.Errorf("placements file: %s", s.seen.failure)
	}
	if strings.TrimSpace(s.seen.content) == "" && s.File() != nil { // as a failed copy leaves it
		return fmt.Errorf("placements file %s is empty: to drop all its rules, write {} in it", s.path)
	}
	file, err := parse(s.seen.content, s.events)
	if err != nil {
		return fmt.Errorf("placements file %s: %w", s.path, err)
	}
	s.file.Store(file)
	return nil
}

// Reload takes the file if it has changed and is good. A change counts once two calls
// in a row have read the same, so that a file is not taken while it is being saved.
func (s *Source) Reload() (changed bool, err error) {
	before := s.seen
	s.seen = s.read()
	if s.seen != before || s.seen == s.applied {
		return false, nil
	}
	refusal := ""
	err = s.apply()
	if err != nil {
		refusal = "the last good placements stay in use, as the new ones were refused: " + err.Error()
	}
	s.refusal.Store(&refusal)
	return true, err
}

// File returns the last good content.
func (s *Source) File() *File {
	if s == nil {
		return nil
	}
	return s.file.Load()
}

// Refusal says why the file on disk is not the one in use, or is "".
func (s *Source) Refusal() string {
	if s == nil || s.refusal.Load() == nil {
		return ""
	}
	return *s.refusal.Load()
}
