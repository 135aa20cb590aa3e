package kernel

import "math"

// TileRows is how many rows of a Sketch are screened at once.
const TileRows = 64

// A code stands for step × (code − middleCode).
const middleCode = 7.5

// Sketch holds a matrix at four bits an entry, with each row's error. A scan
// reads it, at an eighth of the size, to rule most rows out for certain.
//
// A tile has a word for each of its rows and each eight columns: byte j holds
// column j in its low half and j+4 in its high half. A last word for each row
// has the step above the length of the error, both as the top half of a float.
type Sketch struct {
	octets int
	words  []uint32
}

// NewSketch returns the sketch of a matrix of zeros.
func NewSketch(rows, cols int) *Sketch {
	s := &Sketch{octets: max(1, (cols+7)/8)}
	s.words = make([]uint32, (rows+TileRows-1)/TileRows*s.tileWords())
	return s
}

func (s *Sketch) tileWords() int { return (s.octets + 1) * TileRows }

func (s *Sketch) tile(n int) []uint32 { return s.words[n*s.tileWords():][:s.tileWords()] }

func largest(x []float32) float32 {
	var bits uint32 // floats ≥ 0 compare as their bits
	for _, v := range x {
		bits = max(bits, math.Float32bits(v)<<1>>1)
	}
	return math.Float32frombits(bits)
}

// topHalf rounds a float ≥ 0 up to the next that has 16 bits.
func topHalf(v float32) uint32 { return (math.Float32bits(v) + 0xFFFF) >> 16 }

// Set makes a row gain × x.
func (s *Sketch) Set(row int, gain float32, x []float32) {
	x = x[:8*s.octets]
	words, stepBits := s.tile(row / TileRows)[row%TileRows:], topHalf(gain*largest(x)/middleCode)<<16
	step, squares := float64(math.Float32frombits(stepBits)), 0.0
	perStep := 1 / max(step, math.SmallestNonzeroFloat32)
	for octet := range s.octets {
		var word uint32
		for j, v := range x[8*octet:][:8] {
			exact := float64(gain) * float64(v)
			code := min(max(int(exact*perStep+middleCode+0.5), 0), 15)
			miss := exact - step*(float64(code)-middleCode)
			word, squares = word|uint32(code)<<(j%4*8+j/4*4), squares+miss*miss
		}
		words[octet*TileRows] = word
	}
	words[s.octets*TileRows] = stepBits | topHalf(float32(math.Sqrt(squares)))
}

// Probe is a vector at eight bits an entry, to be multiplied with a Sketch's rows.
type Probe struct {
	sketch              *Sketch
	codes               []int8
	offset, unit, reach float32
	slack               float32 // its own error's length, and room for rounding
}

// Probe prepares x for [Probe.Screen].
func (s *Sketch) Probe(x []float32) Probe {
	x = x[:8*s.octets]
	p := Probe{sketch: s, codes: make([]int8, len(x)), unit: largest(x) / math.MaxInt8}
	perUnit, squares, misses := 1/max(float64(p.unit), math.SmallestNonzeroFloat32), 0.0, 0.0
	for j, v := range x {
		exact := float64(v)
		code := min(max(int(exact*perUnit+128.5)-128, -math.MaxInt8), math.MaxInt8)
		miss := exact - float64(p.unit)*float64(code)
		p.codes[j], p.offset = int8(code), p.offset+middleCode*float32(code)
		squares, misses = squares+exact*exact, misses+miss*miss
	}
	p.slack = float32(math.Sqrt(misses) + 1e-4*math.Sqrt(squares))
	p.reach = float32(math.Sqrt(squares)) + p.slack
	return p
}

// Screen returns a bit for each row of a tile, which is clear only if the row's
// product with the probe is below floor. No row may be longer than longest.
func (p *Probe) Screen(tile int, longest, floor float32) uint64 {
	words, floor := p.sketch.tile(tile), floor-p.slack*longest
	if active >= avx2 {
		return screenAVX2(&words[0], &p.codes[0], p.sketch.octets, p.offset, p.unit, p.reach, floor)
	}
	return p.screenGo(words, floor)
}

func (p *Probe) screenGo(words []uint32, floor float32) (passed uint64) {
	var sums [TileRows]int32
	for octet := range p.sketch.octets {
		// With four codes spaced out in one factor and the probe's reversed in the other, the top of a product is their sum of products.
		q := p.codes[8*octet:][:8]
		spaced := func(a, b, c, d int8) int64 { return int64(a)<<48 + int64(b)<<32 + int64(c)<<16 + int64(d) }
		low, high := spaced(q[0], q[2], q[1], q[3]), spaced(q[4], q[6], q[5], q[7])
		for row, word := range words[octet*TileRows:][:TileRows] {
			const nibbles = 0x000F000F000F000F
			wide := int64(word&0x00FF00FF) | int64(word&0xFF00FF00)<<24
			sums[row] += int32((wide&nibbles*low + wide>>4&nibbles*high + 1<<47) >> 48)
		}
	}
	for row, word := range words[p.sketch.octets*TileRows:] {
		step, miss := math.Float32frombits(word&0xFFFF0000), math.Float32frombits(word<<16)
		if bound := (float32(sums[row])-p.offset)*p.unit*step + p.reach*miss; !(bound < floor) {
			passed |= 1 << row
		}
	}
	return passed
}
