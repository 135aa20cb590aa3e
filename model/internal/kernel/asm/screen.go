package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tileBytes is a word for each of a tile's 64 rows. The kernel package has the layout.
const tileBytes = 4 * 64

// repeated returns a new register with word in every element.
func (s isa) repeated(word uint32) reg.VecVirtual {
	scalar, narrow := build.GP32(), build.XMM()
	build.MOVL(operand.U32(word), scalar)
	build.VMOVD(scalar, narrow)
	return s.broadcast(narrow)
}

// screen emits the test of a tile's rows against a floor, with a bit for each that passes.
func (s isa) screen() {
	s.begin("screen", "(tile *uint32, probe *int8, octets int, offset, unit, reach, floor float32) uint64")
	tile := load("tile")
	sums := s.codeProducts(tile)

	passed := build.GP64()
	stepMask := s.repeated(0xFFFF0000)
	offset, unit := s.broadcast(argument("offset")), s.broadcast(argument("unit"))
	reach, floor := s.broadcast(argument("reach")), s.broadcast(argument("floor"))
	build.XORQ(passed, passed)
	for part, bound := range sums {
		// bound = (product − offset) × unit × step + reach × errorLength
		step := s.vector()
		errorLength := s.read(operand.Mem{Base: tile, Disp: part * s.bytes})
		build.VANDPS(errorLength, stepMask, step)
		build.VPSLLD(operand.U8(16), errorLength, errorLength)
		build.VCVTDQ2PS(bound, bound)
		build.VSUBPS(offset, bound, bound)
		build.VMULPS(unit, bound, bound)
		build.VMULPS(step, bound, bound)
		build.VFMADD231PS(reach, errorLength, bound)
		bits := s.notBelow(bound, floor)
		build.SHLQ(operand.U8(part*s.bytes/4), bits)
		build.ORQ(bits, passed)
	}
	build.VZEROUPPER()
	build.Store(passed, build.ReturnIndex(0))
	build.RET()
}

// notBelow returns a bit for each element of v that is not below floor, as NaN is not. It may change v.
func (s isa) notBelow(v, floor reg.VecVirtual) reg.GPVirtual {
	const notLess = 5
	bits := build.GP64()
	if s.bytes == 64 {
		mask := build.K()
		build.VCMPPS(operand.U8(notLess), floor, v, mask)
		build.KMOVW(mask, bits.As32())
	} else {
		build.VCMPPS(operand.U8(notLess), floor, v, v)
		build.VMOVMSKPS(v, bits.As32())
	}
	return bits
}

// codeProducts returns each row's codes times the probe's, and leaves tile after the codes.
func (s isa) codeProducts(tile reg.Register) []reg.VecVirtual {
	const aheadBytes = 8 * tileBytes
	probe, octets := load("probe"), load("octets")
	sums := s.zeros(tileBytes / s.bytes)
	nibbles := s.repeated(0x0F0F0F0F)
	ones := s.repeated(0x00010001)
	build.Label("octet")
	first, second := s.broadcast(operand.Mem{Base: probe}), s.broadcast(operand.Mem{Base: probe, Disp: 4})
	for part, sum := range sums {
		at := operand.Mem{Base: tile, Disp: part * s.bytes}
		if at.Disp%chunkBytes == 0 {
			build.PREFETCHT0(at.Offset(aheadBytes))
		}
		// Split the bytes into their two codes, multiply, and add up each word's eight products.
		low := s.read(at)
		high := s.vector()
		build.VPSRLW(operand.U8(4), low, high)
		build.VANDPS(nibbles, low, low)
		build.VANDPS(nibbles, high, high)
		build.VPMADDUBSW(first, low, low)
		build.VPMADDUBSW(second, high, high)
		build.VPADDW(high, low, low)
		build.VPMADDWD(ones, low, low)
		build.VPADDD(low, sum, sum)
	}
	build.ADDQ(operand.U32(tileBytes), tile)
	build.ADDQ(operand.Imm(8), probe)
	build.DECQ(octets)
	build.JNZ(operand.LabelRef("octet"))
	return sums
}
