package modelstore

import (
	"errors"
	"fmt"

	"fancl/model"
)

var errOtherFeedback = errors.New("the model was fitted with the other setting of feedback")

func feedbackName(implicit bool) string {
	if implicit {
		return "implicit"
	}
	return "explicit"
}

// checkFeedback records the daemon's feedback in the ledger. Stars read as
// clicks, or clicks as stars, give nonsense, so a change must be asked for.
func (s *Store) checkFeedback() error {
	wanted := feedbackName(s.options.Implicit)
	if s.ledger.Feedback == wanted {
		return nil
	}
	stored := s.storedFeedback()
	if stored != "" && stored != wanted {
		if !s.options.Switch {
			return fmt.Errorf("the data folder holds %[1]s feedback, and this daemon is set to %[2]s: "+
				"start with --feedback %[1]s, or add --switch-feedback %[2]s to read the stored events as %[2]s",
				stored, wanted)
		}
		s.ledger.switchSelection()
		s.options.Log.Warn().Str("from", stored).Str("to", wanted).Msg("switched feedback; the events are kept")
	}
	s.ledger.Feedback = wanted
	// A full disk must not keep the daemon from serving. The ledger's next write records it too.
	if err := s.writeLedger(s.ledger); err != nil {
		s.options.Log.Error().Err(err).Msg("cannot record the feedback in the store")
	}
	return nil
}

// storedFeedback returns the feedback that the store was used with, or "" if
// that is unknown or the store is empty. Without a record, the models tell.
func (s *Store) storedFeedback() string {
	if len(s.ledger.Models) == 0 && s.db.Stats().Ratings == 0 {
		return ""
	}
	if s.ledger.Feedback != "" {
		return s.ledger.Feedback
	}
	for _, about := range s.ledger.Models {
		if about.Version > s.ledger.Serving {
			continue
		}
		// A damaged model tells nothing, and resumeServing reports it.
		data, _ := s.Encoded(about.Version)
		m, err := model.Unmarshal(data)
		if err == nil {
			return feedbackName(m.Info().Implicit)
		}
	}
	return ""
}

// switchSelection sets the served model and its hold aside, and takes up those of the other feedback.
func (l *ledger) switchSelection() {
	other := l.BeforeSwitch
	l.BeforeSwitch = selection{Serving: l.Serving, Held: l.Held}
	l.Serving = other.Serving
	l.Held = other.Held
}
