// Package synthetic generates star ratings that resemble MovieLens, at any size.
//
// A rating is a mean, two biases, a planted low-rank taste with a decaying
// spectrum, and noise, rounded to 1..5. Users' activity and items' popularity
// follow power laws, and users tend to choose items that suit their tastes.
package synthetic

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Shape is the size of a data set.
type Shape struct{ Users, Items, Ratings int }

// The shapes of MovieLens-10M and of the Netflix Prize data.
var (
	TenMillion     = Shape{Users: 70_000, Items: 10_700, Ratings: 10_000_000}
	HundredMillion = Shape{Users: 480_000, Items: 17_800, Ratings: 100_000_000}
)

// Rating is one rating by a user.
type Rating struct {
	Item  int32
	Stars uint8
}

// Spreads are standard deviations in stars, before rounding and clipping.
const (
	rank           = 40
	spectrumDecay  = 0.6 // the k-th singular value is proportional to k^-spectrumDecay
	meanStars      = 3.2
	userBiasSpread = 0.45
	itemBiasSpread = 0.48
	tasteSpread    = 0.55
	noiseSpread    = 0.76
	normSpread     = 0.25 // not in stars: the spread of the logarithm of a factor's length
	popularBonus   = 0.12 // stars for each e-fold of popularity

	choiceRank        = 8    // choices follow this many leading directions
	choiceCorrelation = 0.6  // correlation of what a user picks with what they like
	choiceContrast    = 3.0  // log-odds of a pick for each deviation of appeal
	choiceMidpoint    = 1.0  // the appeal, in deviations, at which a pick is an even bet
	choiceFloor       = 0.02 // the chance of picking even an item of no appeal
)

// Generator holds the planted model. It is safe for concurrent use.
type Generator struct {
	seed       uint64
	counts     []int32 // ratings of each user
	popularity sampler
	factors    [][rank]float32
	features   [][choiceRank]float32 // what draws users to an item
	biases     []float32
}

// New plants a model. The same shape and seed give the same ratings.
func New(shape Shape, seed uint64) (*Generator, error) {
	if shape.Users < 1 || shape.Ratings < shape.Users || shape.Ratings > shape.Users*(shape.Items/2) {
		return nil, fmt.Errorf("cannot spread %d ratings over %d users and %d items: "+
			"a user rates at least one item and at most half of them", shape.Ratings, shape.Users, shape.Items)
	}
	random := rand.New(rand.NewPCG(seed, 0))
	weights := popularities(shape.Items, random)
	g := &Generator{
		seed:       seed,
		counts:     activities(shape, random),
		popularity: newSampler(weights),
		factors:    make([][rank]float32, shape.Items),
		features:   make([][choiceRank]float32, shape.Items),
		biases:     make([]float32, shape.Items),
	}
	spectrum := unitSpectrum()
	for item := range shape.Items {
		length := factorLength(random)
		for k := range rank {
			value := random.NormFloat64()
			g.factors[item][k] = float32(value * length * tasteSpread * spectrum[k])
			if k < choiceRank {
				g.features[item][k] = float32(value / math.Sqrt(choiceRank))
			}
		}
		g.biases[item] = float32(itemBiasSpread*random.NormFloat64() + popularBonus*math.Log(weights[item]))
	}
	return g, nil
}

// profile is what a user's choices and ratings follow from.
type profile struct {
	taste     [rank]float32
	interest  [choiceRank]float32 // what draws the user to an item; correlated with taste
	meanStars float64
}

func newProfile(random *rand.Rand) profile {
	var p profile
	length := factorLength(random)
	for k := range rank {
		value := random.NormFloat64()
		p.taste[k] = float32(value * length)
		if k < choiceRank {
			independent := math.Sqrt(1-choiceCorrelation*choiceCorrelation) * random.NormFloat64()
			p.interest[k] = float32(choiceCorrelation*value + independent)
		}
	}
	p.meanStars = meanStars + userBiasSpread*random.NormFloat64()
	return p
}

// AppendUser appends the ratings of a user, counted from 0, in the order in
// which they were chosen. No item occurs twice.
func (g *Generator) AppendUser(ratings []Rating, user int) []Rating {
	random := rand.New(rand.NewPCG(g.seed, uint64(user)+1))
	p := newProfile(random)
	rated := make([]uint64, len(g.biases)/64+1) // a bit for each item
	for left := g.counts[user]; left > 0; {
		item := g.popularity.draw(random)
		word, bit := item/64, uint64(1)<<(item%64)
		if rated[word]&bit != 0 {
			continue
		}
		appeal := dot(p.interest[:], g.features[item][:])
		coin := random.Float32()
		if coin > pickChance(appeal) {
			continue
		}
		rated[word] |= bit
		left--

		liking := g.biases[item] + dot(p.taste[:], g.factors[item][:])
		stars := p.meanStars + float64(liking) + noiseSpread*random.NormFloat64()
		ratings = append(ratings, Rating{Item: item, Stars: uint8(min(max(stars+0.5, 1), 5))})
	}
	return ratings
}

// pickChance is an S-curve like the logistic one, without its exponential.
func pickChance(appeal float32) float32 {
	x := choiceContrast / 2 * (appeal - choiceMidpoint)
	return max(0.5+0.5*x/float32(math.Sqrt(float64(1+x*x))), choiceFloor)
}

// factorLength draws a log-normal length whose mean square is 1.
func factorLength(random *rand.Rand) float64 {
	return math.Exp(normSpread*random.NormFloat64() - normSpread*normSpread)
}

// unitSpectrum returns decaying singular values whose squares sum to 1.
func unitSpectrum() (spectrum [rank]float64) {
	var energy float64
	for k := range spectrum {
		spectrum[k] = math.Pow(float64(k+1), -spectrumDecay)
		energy += spectrum[k] * spectrum[k]
	}
	for k := range spectrum {
		spectrum[k] /= math.Sqrt(energy)
	}
	return spectrum
}

// dot returns a·b. It needs a length that is a multiple of 4.
func dot(a, b []float32) float32 {
	var s0, s1, s2, s3 float32
	for ; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		s0 += a[0] * b[0]
		s1 += a[1] * b[1]
		s2 += a[2] * b[2]
		s3 += a[3] * b[3]
	}
	return s0 + s1 + s2 + s3
}
