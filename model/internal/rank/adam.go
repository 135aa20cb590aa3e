package rank

import "math"

// adam is the optimiser of Kingma and Ba, for one array of parameters.
type adam struct {
	means, squares []float32
}

func (a *adam) step(parameters, gradient []float32, rate float32, step int) {
	const meanRate, squareRate = 0.1, 0.01
	if a.means == nil {
		a.means = make([]float32, len(parameters))
		a.squares = make([]float32, len(parameters))
	}
	meanBias := float32(1 - math.Pow(1-meanRate, float64(step)))
	squareBias := float32(1 - math.Pow(1-squareRate, float64(step)))
	for i := range parameters {
		a.means[i] += meanRate * (gradient[i] - a.means[i])
		a.squares[i] += squareRate * (gradient[i]*gradient[i] - a.squares[i])
		size := float32(math.Sqrt(float64(a.squares[i]/squareBias))) + 1e-6
		parameters[i] -= rate * a.means[i] / meanBias / size
		if math.Abs(float64(parameters[i])) < 1e-10 {
			parameters[i] = 0 // subnormal floats are slow
		}
	}
}
