package format

import "io"

// meter counts the bytes that are read through it, by one goroutine at a time.
type meter struct {
	done   int64
	total  int64
	report func(done, total int64)
}

func (m *meter) add(n int) {
	m.done += int64(n)
	switch {
	case m.report == nil:
	case m.total < 0:
		m.report(m.done, m.total)
	default:
		m.report(min(m.done, m.total), m.total) // indexes and headers are read twice
	}
}

func (m *meter) reader(source io.Reader) io.Reader { return meteredReader{source: source, meter: m} }

func (m *meter) readerAt(source io.ReaderAt) io.ReaderAt {
	return meteredReaderAt{source: source, meter: m}
}

type meteredReader struct {
	source io.Reader
	meter  *meter
}

func (r meteredReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	r.meter.add(n)
	return n, err
}

type meteredReaderAt struct {
	source io.ReaderAt
	meter  *meter
}

func (r meteredReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.source.ReadAt(p, offset)
	r.meter.add(n)
	return n, err
}
