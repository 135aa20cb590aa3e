package main

import (
	"context"
	"errors"
	"log"
	"math"
	"os"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

// inpainting fills in a photograph that has lost 40 % of its pixels, and saves the pictures.
func inpainting(ctx context.Context, o options) error {
	original, err := photograph()
	if err != nil {
		return err
	}
	pixels := seeded(0).Perm(original.width * original.height)
	missing, known := pixels[:len(pixels)*4/10], pixels[len(pixels)*4/10:]
	damaged := original.clone()
	for _, pixel := range missing {
		for c := range channels {
			damaged.channel(c).Set(pixel/damaged.width, pixel%damaged.width, 0)
		}
	}
	folder, err := pictureFolder(o)
	if err != nil {
		return err
	}
	if err := errors.Join(original.save(folder, "original"), damaged.save(folder, "damaged")); err != nil {
		return err
	}

	for _, families := range [][]family{{lspWithTheta(0.5), lspWithTheta(2), lspWithTheta(8)}, {nuclear}} {
		mended := damaged.clone()
		_, err := inParallel(channels, func(c int) (struct{}, error) {
			return struct{}{}, inpaint(ctx, mended.channel(c), known, families)
		})
		if err != nil {
			return err
		}
		name := families[0].name
		o.report("inpainting_psnr_"+name, psnr(mended.levels, original.levels), "", "dB; 40 % of the pixels missing")
		if err := mended.save(folder, name); err != nil {
			return err
		}
	}
	return nil
}

func lspWithTheta(theta float64) family {
	return family{
		name: "lsp",
		at:   func(lambda float64) penalty.Penalty { return penalty.LSP{Lambda: lambda * theta, Theta: theta} },
	}
}

func pictureFolder(o options) (string, error) {
	if o.pictures != "" {
		return o.pictures, os.MkdirAll(o.pictures, 0o755)
	}
	folder, err := os.MkdirTemp("", "fancl-papers-")
	if err == nil {
		log.Printf("pictures go to %s", folder)
	}
	return folder, err
}

// inpaint fills one channel in, from its known pixels.
func inpaint(ctx context.Context, channel *mat.Dense, known []int, families []family) error {
	rows, cols := channel.Dims()
	entries := entriesAt(channel, known)
	best, err := choosePenalty(ctx, rows, cols, entries, families)
	if err != nil {
		return err
	}
	loss, err := observe(rows, cols, entries)
	if err != nil {
		return err
	}
	result, err := lowrank.FaNCL(ctx, lowrank.Problem{Loss: loss, Penalty: best.family.at(best.lambda)}, best.x, nil)
	if err != nil {
		return err
	}
	channel.Apply(func(i, j int, _ float64) float64 { return clampLevel(result.X.At(i, j)) }, channel)
	for _, e := range entries {
		channel.Set(e.row, e.col, e.value)
	}
	return nil
}

// choosePenalty lets a tenth of the entries choose the family and its λ.
func choosePenalty(ctx context.Context, rows, cols int, entries []entry, families []family) (point, error) {
	validation, train := entries[:len(entries)/10], entries[len(entries)/10:]
	loss, err := observe(rows, cols, train)
	if err != nil {
		return point{}, err
	}
	best := point{rmse: math.Inf(1)}
	for _, f := range families {
		candidate, err := path{family: f, first: 4, factor: 0.7}.best(ctx, loss, validation)
		if err != nil {
			return point{}, err
		}
		if candidate.rmse < best.rmse {
			best = candidate
		}
	}
	return best, nil
}
