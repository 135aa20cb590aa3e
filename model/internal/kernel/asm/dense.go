package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mulAdd emits C += A·B for so many chunks of columns. All strides are in bytes.
func (s isa) mulAdd(name string, chunks int) {
	s.begin(name, "(c *float32, cRow int, a *float32, aRow, aCol int, b *float32, bRow, rows, depth int)")
	c := load("c")
	a := load("a")
	aRow := load("aRow")
	rows := load("rows")
	// Four rows at a time, then the rest one by one.
	for _, size := range []int{4, 1} {
		label := fmt.Sprintf("by%d", size)
		build.Label(label)
		build.CMPQ(rows, operand.Imm(uint64(size)))
		build.JL(operand.LabelRef(label + "done"))
		s.tile(label+"depth", size, chunks, c, a, aRow)
		for range size {
			build.ADDQ(aRow, a)
		}
		build.SUBQ(operand.Imm(uint64(size)), rows)
		build.JMP(operand.LabelRef(label))
		build.Label(label + "done")
	}
	end()
}

// tile updates size rows of C, and leaves c after them.
func (s isa) tile(label string, size, chunks int, c, a, aRow reg.Register) {
	parts := chunks * chunkBytes / s.bytes
	sums := s.zeros(size * parts)
	b := load("b")
	depth := load("depth")
	threeRows := build.GP64() // 3 × aRow, as an address has no scale of 3
	build.LEAQ(operand.Mem{Base: aRow, Index: aRow, Scale: 2}, threeRows)
	base := build.GP64()
	build.MOVQ(a, base)

	build.Label(label)
	right := make([]reg.VecVirtual, parts)
	for part := range right {
		right[part] = s.read(operand.Mem{Base: b, Disp: part * s.bytes})
	}
	column := []operand.Mem{ // of A, in each of the tile's rows
		{Base: base},
		{Base: base, Index: aRow, Scale: 1},
		{Base: base, Index: aRow, Scale: 2},
		{Base: base, Index: threeRows, Scale: 1},
	}
	for row := range size {
		left := s.broadcast(column[row])
		for part := range right {
			build.VFMADD231PS(left, right[part], sums[row*parts+part])
		}
	}
	build.ADDQ(argument("aCol"), base)
	build.ADDQ(argument("bRow"), b)
	build.DECQ(depth)
	build.JNZ(operand.LabelRef(label))

	// Add the sums to C.
	for row := range size {
		for part := range parts {
			at := operand.Mem{Base: c, Disp: part * s.bytes}
			sum := sums[row*parts+part]
			build.VADDPS(at, sum, sum)
			build.VMOVUPS(sum, at)
		}
		build.ADDQ(argument("cRow"), c)
	}
}

// dot emits x·y.
func (s isa) dot() {
	s.begin("dot", "(x, y *float32, width int) float32")
	x, y := load("x"), load("y")
	sum := s.zeros(1)[0]
	s.acrossRow("loop", func(_ int, at func(reg.Register) operand.Mem) {
		build.VFMADD231PS(at(y), s.read(at(x)), sum)
	})
	result := s.total(sum)
	build.VZEROUPPER()
	build.Store(result, build.ReturnIndex(0))
	build.RET()
}

// axpby emits y = a x + b y.
func (s isa) axpby() {
	s.begin("axpby", "(a float32, x *float32, b float32, y *float32, width int)")
	x, y := load("x"), load("y")
	a, b := s.broadcast(argument("a")), s.broadcast(argument("b"))
	s.acrossRow("loop", func(_ int, at func(reg.Register) operand.Mem) {
		sum := s.vector()
		build.VMULPS(at(y), b, sum)
		build.VFMADD231PS(at(x), a, sum)
		build.VMOVUPS(sum, at(y))
	})
	end()
}

// elementwise emits out[j] = instruction(x[j], y[j]).
func (s isa) elementwise(name string, instruction func(...operand.Op)) {
	s.begin(name, "(out, x, y *float32, width int)")
	out := load("out")
	x, y := load("x"), load("y")
	s.acrossRow("loop", func(_ int, at func(reg.Register) operand.Mem) {
		v := s.read(at(x))
		instruction(at(y), v, v)
		build.VMOVUPS(v, at(out))
	})
	end()
}
