package kernel

import "math"

// TileRows is how many rows of a Sketch are screened at once.
const TileRows = 64

// A sketch's entry is a code from 0 to maxCode, which stands for
// step × (code − middleCode). Each row has its own step.
const (
	maxCode    = 15
	middleCode = 7.5
)

// Sketch holds a matrix at four bits an entry, with each row's error. A scan
// reads it, at an eighth of the size, to rule most rows out for certain.
//
// The rows are stored in tiles, and the columns in octets of eight. For each
// octet, a tile has a word of codes for each of its rows: byte j holds column j
// in its low half and column j+4 in its high half. The tile ends with a word of
// scales for each row: the step in its high half and the length of the row's
// error in its low half, both as the top 16 bits of a float32.
type Sketch struct {
	octets int
	words  []uint32
}

// NewSketch returns the sketch of a matrix of zeros.
func NewSketch(rows, cols int) *Sketch {
	s := &Sketch{octets: max(1, (cols+7)/8)}
	tiles := (rows + TileRows - 1) / TileRows
	s.words = make([]uint32, tiles*s.tileWords())
	return s
}

func (s *Sketch) tileWords() int { return (s.octets + 1) * TileRows }

func (s *Sketch) tile(n int) []uint32 { return s.words[n*s.tileWords():][:s.tileWords()] }

// Set makes a row gain × x.
func (s *Sketch) Set(row int, gain float32, x []float32) {
	x = x[:8*s.octets]
	words := s.tile(row / TileRows)[row%TileRows:]
	stepBits := roundUpTo16Bits(gain*maxAbs(x)/middleCode) << 16
	step := math.Float32frombits(stepBits)
	inSteps := float32(float64(gain) / max(float64(step), math.SmallestNonzeroFloat32))

	var squaredError float32 // in steps, so that it cannot underflow
	for octet := range s.octets {
		var codes uint32
		var sum float32
		for j, v := range (*[8]float32)(x[8*octet:]) {
			exact := inSteps*v + middleCode
			code := min(uint32(int32(exact+0.5)), maxCode)
			codes |= code << (codeShifts[j] % 32)
			residual := exact - float32(int32(code))
			sum += residual * residual
		}
		words[octet*TileRows] = codes
		squaredError += sum
	}
	const roundoff = 1e-3 // of float32, in steps
	errorLength := step * (float32(math.Sqrt(float64(squaredError))) + roundoff)
	words[s.octets*TileRows] = stepBits | roundUpTo16Bits(errorLength)
}

// codeShifts says where in its word each column of an octet lies.
var codeShifts = [8]uint8{0, 8, 16, 24, 4, 12, 20, 28}

// maxAbs returns the largest magnitude in x. Floats without a sign compare as their bits do.
func maxAbs(x []float32) float32 {
	const signBit = 1 << 31
	var largest uint32
	for _, v := range x {
		largest = max(largest, math.Float32bits(v)&^signBit)
	}
	return math.Float32frombits(largest)
}

// roundUpTo16Bits returns the top 16 bits of the least float ≥ v that needs no more. v must be ≥ 0.
func roundUpTo16Bits(v float32) uint32 { return (math.Float32bits(v) + 0xFFFF) >> 16 }

// Probe is a vector at eight bits an entry, to be multiplied with a Sketch's rows.
// By Cauchy-Schwarz, the vector's exact product with a row is at most
//
//	(row's codes · codes − offset) × unit × row's step + reach × ‖row's error‖ + slack × ‖row‖
type Probe struct {
	sketch *Sketch
	codes  []int8 // entry j is about codes[j] × unit
	unit   float32
	offset float32 // middleCode × Σ codes, which centres the row's codes
	slack  float32 // the length of the probe's own error, and room for rounding
	reach  float32 // a bound on the length of the rounded vector
}

// Probe prepares x for [Probe.Screen].
func (s *Sketch) Probe(x []float32) Probe {
	const roundoff = 1e-4 // of a product in float32, relative to its factors' lengths
	x = x[:8*s.octets]
	p := Probe{sketch: s, codes: make([]int8, len(x)), unit: maxAbs(x) / math.MaxInt8}
	perUnit := 1 / max(float64(p.unit), math.SmallestNonzeroFloat32)

	var squaredLength, squaredError float64
	for j, v := range x {
		exact := float64(v)
		rounded := int(exact*perUnit+128.5) - 128 // shifted, as int truncates toward zero
		code := min(max(rounded, -math.MaxInt8), math.MaxInt8)
		p.codes[j] = int8(code)
		p.offset += middleCode * float32(code)
		residual := exact - float64(p.unit)*float64(code)
		squaredLength += exact * exact
		squaredError += residual * residual
	}
	length := math.Sqrt(squaredLength)
	p.slack = float32(math.Sqrt(squaredError) + roundoff*length)
	p.reach = float32(length) + p.slack
	return p
}

// Screen returns a bit for each row of a tile, which is clear only if the row's
// product with the probe is below floor. No row may be longer than longest.
func (p *Probe) Screen(tile int, longest, floor float32) uint64 {
	words := p.sketch.tile(tile)
	floor -= p.slack * longest
	switch active {
	case avx512:
		return screenAVX512(&words[0], &p.codes[0], p.sketch.octets, p.offset, p.unit, p.reach, floor)
	case avx2:
		return screenAVX2(&words[0], &p.codes[0], p.sketch.octets, p.offset, p.unit, p.reach, floor)
	case neon:
		return screenNEON(&words[0], &p.codes[0], p.sketch.octets, p.offset, p.unit, p.reach, floor)
	default:
		return p.screenGo(words, floor)
	}
}

// screenGo is the portable version of the assembly.
func (p *Probe) screenGo(words []uint32, floor float32) (passed uint64) {
	var products [TileRows]int32
	for octet := range p.sketch.octets {
		addCodeProducts(&products, words[octet*TileRows:][:TileRows], p.codes[8*octet:][:8])
	}
	for row, scales := range words[p.sketch.octets*TileRows:] {
		step := math.Float32frombits(scales & 0xFFFF0000)
		errorLength := math.Float32frombits(scales << 16)
		bound := (float32(products[row])-p.offset)*p.unit*step + p.reach*errorLength
		ruledOut := bound < floor // false of NaN too
		if !ruledOut {
			passed |= 1 << row
		}
	}
	return passed
}

// addCodeProducts adds each row's eight codes times the probe's to products.
//
// One multiplication does four: if one factor holds four codes in 16-bit lanes,
// and the other holds the probe's in reverse order, the top lane of the result
// is the sum of their products.
func addCodeProducts(products *[TileRows]int32, rows []uint32, probe []int8) {
	const (
		nibbles  = 0x000F000F000F000F
		rounding = 1 << 47 // undoes a borrow by the lanes below the top one
	)
	low := packLanes(probe[0], probe[2], probe[1], probe[3])
	high := packLanes(probe[4], probe[6], probe[5], probe[7])
	for row, codes := range rows {
		lanes := int64(codes&0x00FF00FF) | int64(codes&0xFF00FF00)<<24 // bytes 0, 2, 1, 3 from the bottom
		products[row] += int32(((lanes&nibbles)*low + (lanes>>4&nibbles)*high + rounding) >> 48)
	}
}

// packLanes puts four values in 16-bit lanes, the first at the top.
func packLanes(a, b, c, d int8) int64 {
	return int64(a)<<48 + int64(b)<<32 + int64(c)<<16 + int64(d)
}
