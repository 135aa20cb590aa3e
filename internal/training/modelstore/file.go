package modelstore

import (
	"errors"
	"strings"

	"fancl/internal/api"
	"fancl/model"
)

// DecodeFile reads a model that a user has sent. Its errors say why this daemon cannot serve it.
func (s *Store) DecodeFile(encoded []byte) (*model.Model, error) {
	m, err := s.decode(encoded)
	if errors.Is(err, errOtherFeedback) {
		return nil, api.Invalidf("the model was fitted to %[1]s feedback, and this daemon is set to %[2]s: "+
			"fit it to %[2]s feedback, or publish it to another daemon",
			feedbackName(!s.options.Implicit), feedbackName(s.options.Implicit))
	}
	return m, describeFileError(err)
}

// CheckFileStart refuses, as DecodeFile would, a file whose first model.HeaderBytes are not a model's.
func CheckFileStart(start []byte) error { return describeFileError(model.CheckHeader(start)) }

func describeFileError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, model.ErrNewerFormat):
		return api.Invalidf("%w", err)
	}
	return api.Invalidf("the file is damaged or is no model (%s): copy it again, as fancl export model or the training job wrote it",
		strings.TrimPrefix(err.Error(), "model: "))
}
