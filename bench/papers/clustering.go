package main

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

const pictureSide, subspaces, subspaceRank = 6, 4, 4

// clusterAccuracy draws small pictures from several subspaces, clusters them by
// NTLRR, and returns the share that end up with most of their own kind.
func (l *lab) clusterAccuracy(each int, noise float64, p penalty.Penalty, seed int) (float64, error) {
	random, count := seeded(seed), subspaces*each
	samples := mat.NewDense(count, pictureSide*pictureSide, nil)
	for s := range subspaces {
		samples.Slice(s*each, (s+1)*each, 0, pictureSide*pictureSide).(*mat.Dense).Mul(
			normal(random, each, subspaceRank, 0.5), normal(random, subspaceRank, pictureSide*pictureSide, 1))
	}
	samples.Add(samples, normal(random, count, pictureSide*pictureSide, noise))
	// With the same λ, the two small modes would explain the tensor by being the identity.
	spatial := p.WithLambda(20 * p.Strength())
	problem, err := lowrank.TensorRepresentation([]int{count, pictureSide, pictureSide}, samples.RawMatrix().Data, []penalty.Penalty{p, spatial, spatial})
	if err != nil {
		return 0, err
	}
	result, err := lowrank.IRNNPS(l.ctx, problem, nil, &lowrank.Settings{Accelerate: true, MaxIterations: 150})
	if err != nil {
		return 0, err
	}
	labels, err := spectralClusters(result.X[0].Dense())
	var votes [subspaces][subspaces]int
	for i, label := range labels {
		votes[label][i/each]++
	}
	right := 0
	for _, kinds := range votes {
		right += slices.Max(kinds[:])
	}
	return float64(right) / float64(count), err
}

// spectralClusters runs k-means on the leading eigenvectors of the normalised |P| + |Pᵀ|.
func spectralClusters(p *mat.Dense) ([]int, error) {
	n, _ := p.Dims()
	weight := func(i, j int) float64 { return math.Abs(p.At(i, j)) + math.Abs(p.At(j, i)) + 1e-12 }
	degrees, affinity := make([]float64, n), mat.NewSymDense(n, nil)
	for at := range n * n {
		degrees[at/n] += weight(at/n, at%n)
	}
	for at := range n * n {
		affinity.SetSym(at/n, at%n, weight(at/n, at%n)/math.Sqrt(degrees[at/n]*degrees[at%n]))
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(affinity, true) {
		return nil, errors.New("the affinity has no eigenvectors")
	}
	points := make([][]float64, n)
	for i := range points {
		points[i] = mat.Row(nil, i, eigen.RawQ())[n-subspaces:]
		floats.Scale(1/floats.Norm(points[i], 2), points[i])
	}
	return kMeans(points), nil
}

// kMeans starts from points that lie as far apart as can be.
func kMeans(points [][]float64) []int {
	centres, labels, distances := [][]float64{points[0]}, make([]int, len(points)), make([]float64, len(points))
	for range 30 {
		for i, point := range points {
			distances[i] = math.Inf(1)
			for c, centre := range centres {
				if d := floats.Distance(point, centre, 2); d < distances[i] {
					labels[i], distances[i] = c, d
				}
			}
		}
		if len(centres) < subspaces {
			centres = append(centres, points[floats.MaxIdx(distances)])
			continue
		}
		for c := range centres {
			centres[c] = make([]float64, subspaces)
		}
		for i, point := range points {
			floats.Add(centres[labels[i]], point)
		}
		for _, centre := range centres {
			floats.Scale(1/(floats.Norm(centre, 2)+1e-12), centre)
		}
	}
	return labels
}

func clustering(l *lab) error {
	const each, noise, trials = 20, 0.7, 6
	accuracy := func(p penalty.Penalty, firstSeed, trials int) (float64, error) {
		shares, err := means(trials, func(seed int) ([]float64, error) {
			share, err := l.clusterAccuracy(each, noise, p, firstSeed+seed)
			return []float64{share}, err
		})
		return append(shares, 0)[0], err
	}
	for n, p := range []penalty.Penalty{penalty.Logarithm{Lambda: 1, Gamma: 3}, penalty.Nuclear{Lambda: 1}} {
		lambda, err := choose([]float64{15, 30, 60, 120}, func(lambda float64) (float64, error) {
			share, err := accuracy(p.WithLambda(lambda), 1000, 4)
			return -share, err
		})
		if err != nil {
			return err
		}
		share, err := accuracy(p.WithLambda(lambda), 0, trials)
		if err != nil {
			return err
		}
		l.report("clustering_accuracy_"+[]string{"logarithm", "nuclear"}[n], share, "", "NTLRR on generated data, mean of 6 trials")
	}
	return nil
}
