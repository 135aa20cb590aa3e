package main

import (
	"errors"
	"testing"

	"fancl/model/penalty"
)

func TestNonconvexCompletionBeatsTheNuclearNorm(t *testing.T) {
	nonconvex, nonconvexErr := completionTrial(t.Context(), 200, 0, lsp)
	convex, convexErr := completionTrial(t.Context(), 200, 0, nuclear)
	if err := errors.Join(nonconvexErr, convexErr); err != nil {
		t.Fatal(err)
	}
	if nonconvex.nmse > 0.026 || nonconvex.rank != 5 || convex.nmse < 1.4*nonconvex.nmse || convex.rank < 10 {
		t.Errorf("LSP %+v, nuclear %+v", nonconvex, convex)
	}
}

func TestRobustPCAIsExactInRankAndSupport(t *testing.T) {
	for seed := range 3 {
		got, err := robustTrial(t.Context(), separation{family: capped, lambda: 7, beta: 0.6, refit: true}, 200, seed)
		if err != nil || got.nmse > 0.006 || got.rank != 2 || got.accuracy != 1 {
			t.Errorf("seed %d: %+v, error %v", seed, got, err)
		}
	}
}

func TestRecoveryGoesBeyondTheNuclearNorm(t *testing.T) {
	for _, m := range methods {
		got, err := recoveryTrial(t.Context(), m, 60, 10, 0)
		recovered := got.accuracy == 1
		if err != nil || recovered == m.convex {
			t.Errorf("%s: recovered %v, error %v", m.name, recovered, err)
		}
	}
}

func TestBackgroundComesOutOfAVideo(t *testing.T) {
	background, observed := generateVideo(18, 60, 0)
	before := psnr(observed, background)
	after, err := backgroundPSNR(t.Context(), 18, 60, capped)
	if err != nil || after < before+12 {
		t.Errorf("PSNR %.1f from %.1f, error %v", after, before, err)
	}
}

func TestSubspacesAreToldApart(t *testing.T) {
	got, err := clusteringTrial(t.Context(), 10, 0.1, penalty.Logarithm{Lambda: 5, Gamma: 3}, 0)
	if err != nil || got.accuracy < 0.95 {
		t.Errorf("accuracy %v, error %v", got.accuracy, err)
	}
}
