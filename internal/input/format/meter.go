package format

import "io"

// meter counts the bytes that are written to it, by one goroutine at a time. A reader is metered by [io.TeeReader].
type meter struct {
	done   int64
	total  int64
	report func(done, total int64)
}

func (m *meter) Write(p []byte) (int, error) {
	m.done += int64(len(p))
	switch {
	case m.report == nil:
	case m.total < 0:
		m.report(m.done, m.total)
	default:
		m.report(min(m.done, m.total), m.total) // indexes and headers are read twice
	}
	return len(p), nil
}

type meteredReaderAt struct {
	source io.ReaderAt
	meter  *meter
}

func (r meteredReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.source.ReadAt(p, offset)
	_, _ = r.meter.Write(p[:n]) // it never fails
	return n, err
}
