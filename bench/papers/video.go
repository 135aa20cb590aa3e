package main

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"
)

// video takes the background out of a generated video by robust PCA.
func video(ctx context.Context, o options) error {
	const side, frames = 48, 150
	for _, f := range []family{capped, lsp, nuclear} {
		decibels, err := backgroundPSNR(ctx, side, frames, f)
		if err != nil {
			return err
		}
		o.report("video_background_psnr_"+f.name, decibels, "", "dB; generated video")
	}
	return nil
}

// backgroundPSNR chooses the constants on one video and scores them on another.
func backgroundPSNR(ctx context.Context, side, frames int, f family) (float64, error) {
	const validationSeed, testSeed = 1000, 0
	score := func(s separation, seed int) (float64, error) {
		background, observed := generateVideo(side, frames, seed)
		result, err := s.run(ctx, observed)
		if err != nil {
			return 0, err
		}
		return psnr(result.X, background), nil
	}
	var candidates []separation
	for _, lambda := range []float64{0.02, 0.04, 0.08} {
		for _, beta := range []float64{0.02, 0.05} {
			candidates = append(candidates, separation{family: f, lambda: lambda * float64(side), beta: beta})
		}
	}
	best, err := choose(candidates, func(s separation) (float64, error) {
		decibels, err := score(s, validationSeed)
		return -decibels, err
	})
	if err != nil {
		return 0, err
	}
	return score(best, testSeed)
}

// generateVideo returns frames as columns: a textured scene under two drifting
// lights, and that scene with three squares crossing it and noise.
func generateVideo(side, frames, seed int) (background, observed *mat.Dense) {
	random := seeded(seed)
	texture := normal(random, side, side, 0.06).RawMatrix().Data
	background = mat.NewDense(side*side, frames, nil)
	background.Apply(func(pixel, frame int, _ float64) float64 {
		across := float64(pixel%side) / float64(side)
		time := float64(frame) / float64(frames)
		scene := 0.35 + 0.2*across + texture[pixel]
		light := 1 + 0.25*math.Sin(5*time) + 0.3*(across-0.5)*math.Cos(11*time)
		return scene * light
	}, background)

	observed = mat.DenseCopyOf(background)
	for range 3 {
		s := square{
			top:   random.IntN(side),
			left:  random.IntN(side),
			speed: 1 + random.IntN(2),
			shade: float64(random.IntN(2)),
		}
		for frame := range frames {
			s.draw(observed, side, frame)
		}
	}
	observed.Add(observed, normal(random, side*side, frames, 0.02))
	return background, observed
}

// square moves right and slowly down, and wraps around the edges. It is a sixth as wide as the picture.
type square struct {
	top, left int
	speed     int // pixels a frame
	shade     float64
}

func (s square) draw(video *mat.Dense, side, frame int) {
	for down := range side / 6 {
		for right := range side / 6 {
			x := (s.left + s.speed*frame + right) % side
			y := (s.top + frame/3 + down) % side
			video.Set(y*side+x, frame, s.shade)
		}
	}
}
