package model

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// HeaderBytes is how much of the start of a file CheckHeader needs.
const HeaderBytes = headerSize

// CheckHeader tells from a file's first bytes that [Unmarshal] would refuse it, so that the rest need not be read.
// Its error may be ErrNewerFormat.
func CheckHeader(start []byte) error {
	if len(start) < headerSize || string(start[:len(magic)]) != magic {
		return errors.New("model: this is not a fancl model")
	}
	if version := binary.LittleEndian.Uint32(start[len(magic):]); version > formatVersion {
		return fmt.Errorf("%w (format %d)", ErrNewerFormat, version)
	}
	return nil
}
