package main

import (
	"errors"
	"image"
	"image/color"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/mat"
)

const channels = 3

// picture has its red, green and blue side by side in one matrix, from 0 to 1.
type picture struct {
	width, height int
	levels        *mat.Dense
}

// photograph returns a picture from the test data of the Go distribution.
func photograph() (picture, error) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return picture{}, err
	}
	file, err := os.Open(filepath.Join(strings.TrimSpace(string(root)), "src/image/testdata/video-001.png"))
	if err != nil {
		return picture{}, err
	}
	defer file.Close()
	decoded, err := png.Decode(file)
	if err != nil {
		return picture{}, err
	}

	size := decoded.Bounds().Size()
	p := picture{width: size.X, height: size.Y, levels: mat.NewDense(size.Y, channels*size.X, nil)}
	for y := range p.height {
		for x := range p.width {
			red, green, blue, _ := decoded.At(x, y).RGBA()
			for c, level := range []uint32{red, green, blue} {
				p.channel(c).Set(y, x, float64(level)/0xffff)
			}
		}
	}
	return p, nil
}

// channel returns a view of one colour.
func (p picture) channel(c int) *mat.Dense {
	return p.levels.Slice(0, p.height, c*p.width, (c+1)*p.width).(*mat.Dense)
}

func (p picture) clone() picture {
	p.levels = mat.DenseCopyOf(p.levels)
	return p
}

func clampLevel(level float64) float64 { return min(max(level, 0), 1) }

// save writes folder/name.png.
func (p picture) save(folder, name string) error {
	out := image.NewRGBA(image.Rect(0, 0, p.width, p.height))
	for y := range p.height {
		for x := range p.width {
			level := func(c int) uint8 { return uint8(255*clampLevel(p.channel(c).At(y, x)) + 0.5) }
			out.Set(x, y, color.RGBA{R: level(0), G: level(1), B: level(2), A: 255})
		}
	}
	file, err := os.Create(filepath.Join(folder, name+".png"))
	if err != nil {
		return err
	}
	return errors.Join(png.Encode(file, out), file.Close())
}
