package main

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// generateVideo returns frames as columns: a textured scene under two drifting
// lights, and that scene with three squares crossing it and noise.
func generateVideo(side, frames, seed int) (background, observed *mat.Dense) {
	random := seeded(seed)
	texture := normal(random, side, side, 0.06).RawMatrix().Data
	background = mat.NewDense(side*side, frames, nil)
	background.Apply(func(pixel, frame int, _ float64) float64 {
		across, time := float64(pixel%side)/float64(side), float64(frame)/float64(frames)
		return (0.35 + 0.2*across + texture[pixel]) * (1 + 0.25*math.Sin(5*time) + 0.3*(across-0.5)*math.Cos(11*time))
	}, background)
	observed = mat.DenseCopyOf(background)
	for range 3 {
		top, left, speed, shade := random.IntN(side), random.IntN(side), 1+random.IntN(2), float64(random.IntN(2))
		for frame := range frames {
			for at := range side * side / 36 {
				x, y := (left+speed*frame+at%(side/6))%side, (top+frame/3+at/(side/6))%side
				observed.Set(y*side+x, frame, shade)
			}
		}
	}
	observed.Add(observed, normal(random, side*side, frames, 0.02))
	return background, observed
}

// backgroundPSNR chooses the constants on one video and scores them on another.
func (l *lab) backgroundPSNR(side, frames int, f family) (float64, error) {
	score := func(c robustChoice, seed int) (float64, error) {
		background, observed := generateVideo(side, frames, seed)
		result, err := l.separate(observed, f, c, false)
		if err != nil {
			return 0, err
		}
		return psnr(result.X, background), nil
	}
	var choices []robustChoice
	for _, lambda := range []float64{0.02, 0.04, 0.08} {
		choices = append(choices, robustChoice{lambda * float64(side), 0.02}, robustChoice{lambda * float64(side), 0.05})
	}
	best, err := choose(choices, func(c robustChoice) (float64, error) {
		decibels, err := score(c, 1000)
		return -decibels, err
	})
	if err != nil {
		return 0, err
	}
	return score(best, 0)
}

func video(l *lab) error {
	for _, f := range []family{capped, lsp, nuclear} {
		decibels, err := l.backgroundPSNR(48, 150, f)
		if err != nil {
			return err
		}
		l.report("video_background_psnr_"+f.name, decibels, "", "dB; generated video")
	}
	return nil
}
