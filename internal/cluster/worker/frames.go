package worker

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A frame is its length in eight bytes, little-endian, and then its content.
const maxFrameBytes = 1 << 36

var (
	errParentGone = errors.New("the task that started this worker has ended")
	errNoFrame    = errors.New("the input is not from fancl.spark.train, or is from another release of it")
)

// readFrame returns the next frame's content, in buffer if it fits.
func readFrame(in io.Reader, buffer []byte) ([]byte, error) {
	var length uint64
	if binary.Read(in, binary.LittleEndian, &length) != nil {
		return nil, errParentGone
	}
	if length > maxFrameBytes {
		return nil, errNoFrame
	}
	buffer = slices.Grow(buffer[:0], int(length))[:length]
	if _, err := io.ReadFull(in, buffer); err != nil {
		return nil, errParentGone
	}
	return buffer, nil
}

func readJSON(in io.Reader, value any) error {
	frame, err := readFrame(in, nil)
	if err != nil {
		return err
	}
	if json.Unmarshal(frame, value) != nil {
		return errNoFrame // the decoder's error might quote the secret
	}
	return nil
}

func writeFrame(out io.Writer, content []byte) error {
	err := binary.Write(out, binary.LittleEndian, uint64(len(content)))
	if err == nil && len(content) > 0 {
		_, err = out.Write(content)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errParentGone, err)
	}
	return nil
}

func writeJSON(out io.Writer, value any) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return writeFrame(out, content)
}
