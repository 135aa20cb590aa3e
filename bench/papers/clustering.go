package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

// The samples are small square pictures, drawn from several subspaces.
const (
	sampleSide   = 6
	samplePixels = sampleSide * sampleSide
	subspaces    = 4
	subspaceRank = 4
)

// clustering tells the subspaces apart by the IRNN paper's tensor representation, NTLRR.
func clustering(ctx context.Context, o options) error {
	if err := reportClustering(ctx, o, "logarithm", penalty.Logarithm{Lambda: 1, Gamma: 3}); err != nil {
		return err
	}
	return reportClustering(ctx, o, "nuclear", penalty.Nuclear{Lambda: 1})
}

// reportClustering chooses λ on some draws, and scores it on others.
func reportClustering(ctx context.Context, o options, name string, p penalty.Penalty) error {
	const samplesEach, noise = 20, 0.7
	const validationSeed, validationTrials, trials = 1000, 4, 6
	accuracy := func(lambda float64, firstSeed, trials int) (float64, error) {
		mean, err := meanOutcome(trials, func(seed int) (outcome, error) {
			return clusteringTrial(ctx, samplesEach, noise, p.WithLambda(lambda), firstSeed+seed)
		})
		return mean.accuracy, err
	}
	lambda, err := choose([]float64{15, 30, 60, 120}, func(lambda float64) (float64, error) {
		share, err := accuracy(lambda, validationSeed, validationTrials)
		return -share, err
	})
	if err != nil {
		return err
	}
	share, err := accuracy(lambda, 0, trials)
	if err != nil {
		return err
	}
	o.report("clustering_accuracy_"+name, share, "", fmt.Sprintf("NTLRR on generated data, mean of %d trials", trials))
	return nil
}

// clusteringTrial runs on one random draw. Its accuracy is the share of samples whose cluster has most of their subspace's samples.
func clusteringTrial(ctx context.Context, each int, noise float64, p penalty.Penalty, seed int) (outcome, error) {
	count := subspaces * each
	samples := drawSamples(each, noise, seed).RawMatrix().Data
	// With the same λ, the two small modes would explain the tensor by being the identity.
	spatial := p.WithLambda(20 * p.Strength())
	shape := []int{count, sampleSide, sampleSide}
	problem, err := lowrank.TensorRepresentation(shape, samples, []penalty.Penalty{p, spatial, spatial})
	if err != nil {
		return outcome{}, err
	}
	result, err := lowrank.IRNNPS(ctx, problem, nil, &lowrank.Settings{Accelerate: true, MaxIterations: 150})
	if err != nil {
		return outcome{}, err
	}
	labels, err := spectralClusters(result.X[0].Dense())
	if err != nil {
		return outcome{}, err
	}

	var members [subspaces][subspaces]int // by cluster, then by true subspace
	for i, label := range labels {
		members[label][i/each]++
	}
	right := 0
	for _, cluster := range members {
		right += slices.Max(cluster[:])
	}
	return outcome{accuracy: float64(right) / float64(count)}, nil
}

// drawSamples returns a sample a row, one subspace after another.
func drawSamples(each int, noise float64, seed int) *mat.Dense {
	random := seeded(seed)
	samples := mat.NewDense(subspaces*each, samplePixels, nil)
	for s := range subspaces {
		weights := normal(random, each, subspaceRank, 0.5)
		basis := normal(random, subspaceRank, samplePixels, 1)
		samples.Slice(s*each, (s+1)*each, 0, samplePixels).(*mat.Dense).Mul(weights, basis)
	}
	samples.Add(samples, normal(random, subspaces*each, samplePixels, noise))
	return samples
}

// spectralClusters runs k-means on the leading eigenvectors of the normalised |P| + |Pᵀ|.
func spectralClusters(p *mat.Dense) ([]int, error) {
	n, _ := p.Dims()
	weight := func(i, j int) float64 { return math.Abs(p.At(i, j)) + math.Abs(p.At(j, i)) + 1e-12 }
	degrees := make([]float64, n)
	for i := range n {
		for j := range n {
			degrees[i] += weight(i, j)
		}
	}
	affinity := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			affinity.SetSym(i, j, weight(i, j)/math.Sqrt(degrees[i]*degrees[j]))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(affinity, true) {
		return nil, errors.New("the affinity has no eigenvectors")
	}
	points := make([][]float64, n)
	for i := range points {
		points[i] = mat.Row(nil, i, eigen.RawQ())[n-subspaces:] // the eigenvalues ascend
		floats.Scale(1/floats.Norm(points[i], 2), points[i])
	}
	return kMeans(points), nil
}

// kMeans clusters points on the unit sphere. It starts from those that lie as far apart as can be.
func kMeans(points [][]float64) []int {
	const rounds = 26
	centres := [][]float64{points[0]}
	for len(centres) < subspaces {
		_, distances := nearest(points, centres)
		centres = append(centres, points[floats.MaxIdx(distances)])
	}
	labels, _ := nearest(points, centres)
	for range rounds {
		labels, _ = nearest(points, centresOf(points, labels))
	}
	return labels
}

// nearest returns each point's nearest centre, and its distance.
func nearest(points, centres [][]float64) (labels []int, distances []float64) {
	toCentres := make([]float64, len(centres))
	for _, point := range points {
		for c, centre := range centres {
			toCentres[c] = floats.Distance(point, centre, 2)
		}
		labels = append(labels, floats.MinIdx(toCentres))
		distances = append(distances, floats.Min(toCentres))
	}
	return labels, distances
}

// centresOf returns each cluster's mean direction.
func centresOf(points [][]float64, labels []int) [][]float64 {
	centres := make([][]float64, subspaces)
	for c := range centres {
		centres[c] = make([]float64, len(points[0]))
	}
	for i, point := range points {
		floats.Add(centres[labels[i]], point)
	}
	for _, centre := range centres {
		floats.Scale(1/(floats.Norm(centre, 2)+1e-12), centre)
	}
	return centres
}
