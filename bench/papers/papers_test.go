package main

import (
	"testing"

	"fancl/model/penalty"
)

func TestNonconvexCompletionBeatsTheNuclearNorm(t *testing.T) {
	l := &lab{ctx: t.Context()}
	bent, err := l.completionTrial(200, 0, lsp)
	convex, convexErr := l.completionTrial(200, 0, nuclear)
	if err != nil || convexErr != nil || bent[0] > 0.026 || bent[1] != 5 || convex[0] < 1.4*bent[0] || convex[1] < 10 {
		t.Errorf("NMSE and rank: LSP %v (%v), nuclear %v (%v)", bent, err, convex, convexErr)
	}
}

func TestRobustPCAIsExactInRankAndSupport(t *testing.T) {
	for seed := range 3 {
		figures, err := (&lab{ctx: t.Context()}).robustTrial(200, seed, capped, robustChoice{7, 0.6}, true)
		if err != nil || figures[0] > 0.006 || figures[1] != 2 || figures[2] != 1 {
			t.Errorf("seed %d: NMSE, rank and support %v, error %v", seed, figures, err)
		}
	}
}

func TestRecoveryGoesBeyondTheNuclearNorm(t *testing.T) {
	for _, r := range recoverers {
		if ok, err := (&lab{ctx: t.Context()}).recovers(r, 60, 10, 0); err != nil || ok != (r.name != "nuclear") {
			t.Errorf("%s: recovered %v, error %v", r.name, ok, err)
		}
	}
}

func TestBackgroundComesOutOfAVideo(t *testing.T) {
	background, observed := generateVideo(18, 60, 0)
	decibels, err := (&lab{ctx: t.Context()}).backgroundPSNR(18, 60, capped)
	if before := psnr(observed, background); err != nil || decibels < before+12 {
		t.Errorf("PSNR %.1f from %.1f, error %v", decibels, before, err)
	}
}

func TestSubspacesAreToldApart(t *testing.T) {
	if share, err := (&lab{ctx: t.Context()}).clusterAccuracy(10, 0.1, penalty.Logarithm{Lambda: 5, Gamma: 3}, 0); err != nil || share < 0.95 {
		t.Errorf("accuracy %v, error %v", share, err)
	}
}
