package export

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

const (
	// npyMagic starts a .npy file of version 1.0. The header's length follows, as a uint16.
	npyMagic = "\x93NUMPY\x01\x00"
	// npyAlignment is the multiple of bytes at which an array's data starts.
	npyAlignment = 64
)

// npzWriter writes NumPy's .npz: a zip of .npy files. After its first error it does nothing, and close returns that.
type npzWriter struct {
	zip   *zip.Writer
	array *bufio.Writer // the file of the current array
	err   error
}

func newNPZWriter(w io.Writer) *npzWriter {
	return &npzWriter{zip: zip.NewWriter(w), array: bufio.NewWriterSize(io.Discard, bufferBytes)}
}

// begin starts an array of a NumPy type and shape, which calls of write then fill.
func (w *npzWriter) begin(name, dtype string, shape ...int) {
	w.flush()
	if w.err != nil {
		return
	}
	file, err := w.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Store})
	if err != nil {
		w.err = err
		return
	}
	w.array.Reset(file)
	header := npyHeader(dtype, shape)
	w.write([]byte(npyMagic))
	w.write(uint16(len(header)))
	w.write([]byte(header))
}

// npyHeader describes an array as a Python dict, padded to the alignment.
func npyHeader(dtype string, shape []int) string {
	var sizes strings.Builder
	for _, size := range shape {
		fmt.Fprintf(&sizes, "%d,", size)
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", dtype, sizes.String())
	unpadded := len(npyMagic) + binary.Size(uint16(0)) + len(dict) + len("\n")
	padding := (npyAlignment - unpadded%npyAlignment) % npyAlignment
	return dict + strings.Repeat(" ", padding) + "\n"
}

func (w *npzWriter) write(values any) {
	if w.err == nil {
		w.err = binary.Write(w.array, binary.LittleEndian, values)
	}
}

func (w *npzWriter) flush() {
	if w.err == nil {
		w.err = w.array.Flush()
	}
}

func (w *npzWriter) scalar(name string, value float64) {
	w.begin(name, "<f8")
	w.write(value)
}

// texts writes an array of strings, which NumPy keeps as UTF-32 padded to the longest.
func (w *npzWriter) texts(name string, texts []string) {
	width := 1
	for _, text := range texts {
		width = max(width, utf8.RuneCountInString(text))
	}
	w.begin(name, fmt.Sprintf("<U%d", width), len(texts))
	padded := make([]rune, width)
	for _, text := range texts {
		clear(padded)
		copy(padded, []rune(text))
		w.write(padded)
	}
}

func (w *npzWriter) close() error {
	w.flush()
	if w.err != nil {
		return w.err
	}
	return w.zip.Close()
}
