// Command asm generates the amd64 kernels, once for AVX2+FMA and once for AVX-512.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// chunkBytes is what one pass of a loop over a row covers: 16 floats, a cache line.
const chunkBytes = 64

// isa is an instruction set that the kernels are written out for.
type isa struct {
	suffix string                // of the functions' names
	vector func() reg.VecVirtual // allocates a register
	bytes  int                   // in one vector
}

func main() {
	build.ConstraintExpr("amd64,!purego")
	avx2 := isa{suffix: "AVX2", vector: build.YMM, bytes: 32}
	avx512 := isa{suffix: "AVX512", vector: build.ZMM, bytes: 64}

	// A tile one ZMM wide would load a factor for every multiplication, and measures slower than AVX2.
	avx2.mulAdd("mulAdd", 1)
	avx512.mulAdd("mulAdd2", 2)
	avx512.mulAdd("mulAdd4", 4)

	// These have no AVX-512 form.
	avx2.prefetch()
	avx2.clamp() // its rows are too short to gain from AVX-512
	for _, set := range []isa{avx2, avx512} {
		set.screen()
		set.dots()
		set.gather()
		set.residualGather()
		set.dot()
		set.axpby()
		set.elementwise("mul", build.VMULPS)
		set.elementwise("div", build.VDIVPS)
	}
	build.Generate()
}

// begin starts a function.
func (s isa) begin(name, signature string) {
	build.TEXT(name+s.suffix, build.NOSPLIT, "func"+signature)
	build.Pragma("noescape")
}

// end returns from a function that has no result.
func end() {
	build.VZEROUPPER()
	build.RET()
}

// load reads a parameter into a new register.
func load(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// argument addresses a parameter where it lies, which spares a register.
func argument(name string) operand.Mem {
	parameter, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return parameter.Addr
}

// zeros returns n new registers, cleared.
func (s isa) zeros(n int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, n)
	for i := range vectors {
		vectors[i] = s.vector()
		build.VXORPS(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// broadcast returns a new register with one float in every element.
func (s isa) broadcast(from operand.Op) reg.VecVirtual {
	v := s.vector()
	build.VBROADCASTSS(from, v)
	return v
}

// read loads a vector into a new register.
func (s isa) read(from operand.Mem) reg.VecVirtual {
	v := s.vector()
	build.VMOVUPS(from, v)
	return v
}

// acrossRow emits body for each vector of a row of "width" bytes. part numbers
// the vectors of a chunk, and at addresses the vector from a row's start.
func (s isa) acrossRow(label string, body func(part int, at func(row reg.Register) operand.Mem)) {
	offset := build.GP64()
	build.XORQ(offset, offset)
	build.Label(label)
	for part := range chunkBytes / s.bytes {
		body(part, func(row reg.Register) operand.Mem {
			return operand.Mem{Base: row, Index: offset, Scale: 1, Disp: part * s.bytes}
		})
	}
	build.ADDQ(operand.Imm(chunkBytes), offset)
	build.CMPQ(offset, argument("width"))
	build.JL(operand.LabelRef(label))
}

// fold adds v's 128-bit lanes into one.
func (s isa) fold(v reg.VecVirtual) reg.VecVirtual {
	if s.bytes == 64 {
		high := build.YMM()
		build.VEXTRACTF64X4(operand.U8(1), v, high)
		build.VADDPS(high, v.AsY(), v.AsY())
	}
	sum := build.XMM()
	build.VEXTRACTF128(operand.U8(1), v.AsY(), sum)
	build.VADDPS(v.AsX(), sum, sum)
	return sum
}

// total leaves the sum of v's elements in the first element of the result.
func (s isa) total(v reg.VecVirtual) reg.VecVirtual {
	sum := s.fold(v)
	build.VHADDPS(sum, sum, sum)
	build.VHADDPS(sum, sum, sum)
	return sum
}
