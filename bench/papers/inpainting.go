package main

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

// photograph returns the red, green and blue of one that Go ships, side by side, from 0 to 1.
func photograph() (*mat.Dense, error) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return nil, err
	}
	file, err := os.Open(filepath.Join(strings.TrimSpace(string(root)), "src/image/testdata/video-001.png"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	picture, err := png.Decode(file)
	if err != nil {
		return nil, err
	}
	size := picture.Bounds().Size()
	planes := mat.NewDense(size.Y, 3*size.X, nil)
	planes.Apply(func(y, x int, _ float64) float64 {
		r, g, b, _ := picture.At(x%size.X, y).RGBA()
		return float64([]uint32{r, g, b}[x/size.X]) / 0xffff
	}, planes)
	return planes, nil
}

func (l *lab) savePicture(name string, planes *mat.Dense) (err error) {
	if l.pictures == "" {
		if l.pictures, err = os.MkdirTemp("", "fancl-papers-"); err != nil {
			return err
		}
		log.Printf("pictures go to %s", l.pictures)
	}
	height, width := planes.RawMatrix().Rows, planes.RawMatrix().Cols/3
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for at := range width * height {
		x, y := at%width, at/width
		level := func(plane int) uint8 { return uint8(255*min(max(planes.At(y, plane*width+x), 0), 1) + 0.5) }
		picture.Set(x, y, color.RGBA{level(0), level(1), level(2), 255})
	}
	if err := os.MkdirAll(l.pictures, 0o755); err != nil {
		return err
	}
	file, err := os.Create(filepath.Join(l.pictures, name+".png"))
	if err != nil {
		return err
	}
	return errors.Join(png.Encode(file, picture), file.Close())
}

// inpaint fills one channel in. A tenth of the known pixels choose the penalty and its λ.
func (l *lab) inpaint(channel *mat.Dense, known []int, families []family) error {
	rows, cols := channel.Dims()
	var entries []entry
	for _, cell := range known {
		entries = append(entries, entry{cell / cols, cell % cols, channel.At(cell/cols, cell%cols)})
	}
	validation := entries[:len(entries)/10]
	most, err := observe(rows, cols, entries[len(validation):])
	all, allErr := observe(rows, cols, entries)
	if err = errors.Join(err, allErr); err != nil {
		return err
	}
	found := map[string]tuned{}
	f, err := choose(families, func(f family) (_ float64, err error) {
		found[f.name], err = l.walk(most, f, 4, 0.7, validation)
		return rmse(found[f.name].x, validation), err
	})
	if err != nil {
		return err
	}
	result, err := lowrank.FaNCL(l.ctx, lowrank.Problem{Loss: all, Penalty: f.at(found[f.name].lambda)}, found[f.name].x, nil)
	if err != nil {
		return err
	}
	channel.Apply(func(i, j int, _ float64) float64 { return min(max(result.X.At(i, j), 0), 1) }, channel)
	for _, e := range entries {
		channel.Set(e.row, e.col, e.value)
	}
	return nil
}

func inpainting(l *lab) error {
	truth, err := photograph()
	if err != nil {
		return err
	}
	rows, width := truth.RawMatrix().Rows, truth.RawMatrix().Cols/3
	cells := seeded(0).Perm(rows * width)
	missing, known := cells[:len(cells)*4/10], cells[len(cells)*4/10:]
	damaged := mat.DenseCopyOf(truth)
	for _, cell := range missing {
		for plane := range 3 {
			damaged.Set(cell/width, plane*width+cell%width, 0)
		}
	}
	if err := errors.Join(l.savePicture("original", truth), l.savePicture("damaged", damaged)); err != nil {
		return err
	}
	var bent []family
	for _, theta := range []float64{0.5, 2, 8} {
		bent = append(bent, family{fmt.Sprint(theta), func(slope float64) penalty.Penalty { return penalty.LSP{Lambda: slope * theta, Theta: theta} }})
	}
	for n, families := range [][]family{bent, {nuclear}} {
		name, mended := []string{"lsp", "nuclear"}[n], mat.DenseCopyOf(damaged)
		if _, err := means(3, func(plane int) ([]float64, error) {
			return nil, l.inpaint(mended.Slice(0, rows, plane*width, (plane+1)*width).(*mat.Dense), known, families)
		}); err != nil {
			return err
		}
		l.report("inpainting_psnr_"+name, psnr(mended, truth), "", "dB; 40 % of the pixels missing")
		if err := l.savePicture(name, mended); err != nil {
			return err
		}
	}
	return nil
}
