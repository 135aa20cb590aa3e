package export

import (
	"archive/zip"
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"fancl/internal/recommend"
	"fancl/store"
)

// factorsFormat is the version of the archive's layout.
const factorsFormat = 1

// archive writes NumPy's .npz: a zip of .npy files. It keeps its first error.
type archive struct {
	zip *zip.Writer
	out *bufio.Writer
	err error
}

// begin starts an array of a NumPy type and shape.
func (a *archive) begin(name, kind string, shape ...int) {
	var sizes strings.Builder
	for _, size := range shape {
		fmt.Fprintf(&sizes, "%d,", size)
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", kind, sizes.String())
	header += strings.Repeat(" ", 63-(10+len(header))%64) + "\n"
	if a.err = errors.Join(a.err, a.out.Flush()); a.err != nil {
		return
	}
	var file io.Writer
	if file, a.err = a.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Store}); a.err == nil {
		a.out.Reset(file)
	}
	a.write([]byte("\x93NUMPY\x01\x00"))
	a.write(uint16(len(header)))
	a.write([]byte(header))
}

func (a *archive) write(values any) {
	if a.err == nil {
		a.err = binary.Write(a.out, binary.LittleEndian, values)
	}
}

func (a *archive) texts(name string, texts []string) {
	width := 1
	for _, text := range texts {
		width = max(width, utf8.RuneCountInString(text))
	}
	a.begin(name, fmt.Sprintf("<U%d", width), len(texts))
	padded := make([]rune, width)
	for _, text := range texts {
		clear(padded[copy(padded, []rune(text)):])
		a.write(padded)
	}
}

// Factors writes the view's model, with every user solved from their current
// ratings. docs/exports.md lists the arrays.
func Factors(ctx context.Context, w io.Writer, s *store.Store, view *recommend.View) error {
	var users []string
	if err := eachPage(ctx, s, func(page []string) error { users = append(users, page...); return nil }); err != nil {
		return err
	}
	a := &archive{zip: zip.NewWriter(w), out: bufio.NewWriterSize(io.Discard, bufferBytes)}
	m := view.Model()
	info := m.Info()
	for i, value := range []float64{factorsFormat, float64(view.Version()), info.Mean, info.Low, info.High} {
		a.begin([]string{"format", "model", "mean", "low", "high"}[i], "<f8")
		a.write(value)
	}
	a.begin("sigma", "<f8", info.Rank)
	a.write(info.SingularValues)
	side := func(factors, name string, ids []string, row func(i int) ([]float32, float32)) {
		a.texts(name+"s", ids)
		a.begin(factors, "<f4", len(ids), info.Rank)
		biases := make([]float32, len(ids))
		for i := 0; i < len(ids) && a.err == nil; i++ {
			var vector []float32
			vector, biases[i] = row(i)
			a.write(vector)
			a.err = errors.Join(a.err, ctx.Err())
		}
		a.begin(name+"_bias", "<f4", len(ids))
		a.write(biases)
	}
	side("V", "item", m.Items(), func(i int) ([]float32, float32) { return m.ItemFactors(int32(i)) })
	side("U", "user", users, func(i int) ([]float32, float32) { return view.Profile(users[i]).Factors() })
	if a.err != nil {
		return a.err
	}
	return errors.Join(a.out.Flush(), a.zip.Close())
}
