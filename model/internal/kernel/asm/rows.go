package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// group is a run of four listed rows, or a single one at the end of the list.
type group struct {
	isa
	label string
	rows  []reg.Register
	first reg.Register // the run's position in the list
}

// inGroups emits body for the rows of "m" that "index" lists.
func (s isa) inGroups(body func(g group)) {
	index, first := load("index"), build.GP64()
	build.XORQ(first, first)
	for _, size := range []int{4, 1} {
		g := group{isa: s, label: fmt.Sprintf("by%d", size), first: first}
		build.Label(g.label)
		next := build.GP64()
		build.LEAQ(operand.Mem{Base: first, Disp: size}, next)
		build.CMPQ(next, argument("n"))
		build.JG(operand.LabelRef(g.label + "done"))
		if size > 1 {
			g.prefetch(index, size)
		}
		g.rows = g.addresses(index, 0, size)
		body(g)
		build.ADDQ(operand.Imm(uint64(size)), first)
		build.JMP(operand.LabelRef(g.label))
		build.Label(g.label + "done")
	}
}

// addresses returns those of the listed rows from the group's first plus skip.
func (g group) addresses(index reg.Register, skip, size int) (rows []reg.Register) {
	for j := range size {
		row := build.GP64()
		build.MOVLQSX(g.entry(index).Offset(4*(skip+j)), row)
		build.IMULQ(argument("width"), row)
		build.ADDQ(argument("m"), row)
		rows = append(rows, row)
	}
	return rows
}

// rowsAhead is also in the kernel package, which keeps "early" that far from the list's end.
const rowsAhead = 12

// prefetch asks for a later group's rows, while the group's place is below "early".
func (g group) prefetch(index reg.Register, size int) {
	build.CMPQ(g.first, argument("early"))
	build.JGE(operand.LabelRef("fetched"))
	rows := g.addresses(index, rowsAhead, size)
	g.acrossRow("fetch", func(part int, at func(reg.Register) operand.Mem) {
		for j := 0; part == 0 && j < size; j++ {
			build.PREFETCHT0(at(rows[j]))
		}
	})
	build.Label("fetched")
}

// entry addresses the group's place in an array with four bytes for each listed row.
func (g group) entry(array reg.Register) operand.Mem {
	return operand.Mem{Base: array, Index: g.first, Scale: 4}
}

// move copies one float for each row of the group.
func (g group) move(from, to operand.Op) {
	if len(g.rows) == 1 {
		build.VMOVSS(from, to)
	} else {
		build.VMOVUPS(from, to)
	}
}

// dotsWith returns the rows' inner products with x, one to an element.
func (g group) dotsWith(x reg.Register) reg.VecVirtual {
	sums := g.zeros(len(g.rows))
	g.acrossRow(g.label+"dots", func(_ int, at func(reg.Register) operand.Mem) {
		factor := g.read(at(x))
		for j, row := range g.rows {
			build.VFMADD231PS(at(row), factor, sums[j])
		}
	})
	// Every row's sum is taken in one order, so it does not depend on the row's place in the list.
	pairs := g.pairSums(sums[0], sums[1%len(sums)])
	others := pairs
	if len(sums) > 1 {
		others = g.pairSums(sums[2], sums[3])
	}
	low, high := g.vector(), g.vector()
	build.VSHUFPS(operand.U8(0x44), others, pairs, low)
	build.VSHUFPS(operand.U8(0xEE), others, pairs, high)
	build.VADDPS(high, low, low)
	return g.fold(low)
}

// pairSums returns a0+a2, b0+b2, a1+a3, b1+b3 in each lane.
func (g group) pairSums(a, b reg.VecVirtual) reg.VecVirtual {
	low, high := g.vector(), g.vector()
	build.VUNPCKLPS(b, a, low)
	build.VUNPCKHPS(b, a, high)
	build.VADDPS(high, low, low)
	return low
}

// addRows adds the rows, each times its weight, to y. They are summed apart
// from y, to keep the chain of dependent writes to y short.
func (g group) addRows(y reg.Register, weights []reg.VecVirtual) {
	g.acrossRow(g.label+"add", func(_ int, at func(reg.Register) operand.Mem) {
		sum := g.vector()
		build.VMULPS(at(g.rows[0]), weights[0], sum)
		for j, row := range g.rows[1:] {
			build.VFMADD231PS(at(row), weights[j+1], sum)
		}
		build.VADDPS(at(y), sum, sum)
		build.VMOVUPS(sum, at(y))
	})
}

func (s isa) dots() {
	s.begin("dots", "(out, x, m *float32, width int, index *int32, n, early int)")
	out, x := load("out"), load("x")
	s.inGroups(func(g group) { g.move(g.dotsWith(x), g.entry(out)) })
	end()
}

func (s isa) gather() {
	s.begin("gather", "(y, m *float32, width int, index *int32, w *float32, n, early int)")
	y, w := load("y"), load("w")
	s.inGroups(func(g group) {
		weights := make([]reg.VecVirtual, len(g.rows))
		for j := range weights {
			weights[j] = s.broadcast(g.entry(w).Offset(4 * j))
		}
		g.addRows(y, weights)
	})
	end()
}

func (s isa) residualGather() {
	s.begin("residualGather", "(y, x, m *float32, width int, index *int32, t, w *float32, n, early int)")
	y, x, t, w := load("y"), load("x"), load("t"), load("w")
	s.inGroups(func(g group) {
		residuals, factors := build.XMM(), build.XMM()
		g.move(g.entry(t), residuals)
		g.move(g.entry(w), factors)
		build.VFNMADD231PS(g.dotsWith(x), factors, residuals)
		weights := make([]reg.VecVirtual, len(g.rows))
		for j := range weights {
			one := residuals
			if j > 0 {
				one = build.XMM()
				build.VPERMILPS(operand.U8(j), residuals, one)
			}
			weights[j] = s.broadcast(one)
		}
		g.addRows(y, weights)
	})
	end()
}
