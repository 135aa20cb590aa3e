package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// group is a run of four listed rows, or a single one at the end of the list.
type group struct {
	isa   isa
	label string
	rows  []reg.Register // their addresses
	first reg.Register   // the run's position in the list
}

// inGroups emits body for the rows of "m" that "index" lists.
func (s isa) inGroups(body func(g group)) {
	index := load("index")
	first := build.GP64()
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

// rowsAhead is how far ahead a group prefetches. It is also in the kernel
// package, which keeps "prefetchLimit" that far from the list's end.
const rowsAhead = 12

// prefetch asks for a later group's rows, while the group's place is below "prefetchLimit".
func (g group) prefetch(index reg.Register, size int) {
	build.CMPQ(g.first, argument("prefetchLimit"))
	build.JGE(operand.LabelRef("fetched"))
	rows := g.addresses(index, rowsAhead, size)
	g.isa.acrossRow("fetch", func(part int, at func(reg.Register) operand.Mem) {
		if part > 0 {
			return // one prefetch covers the cache line
		}
		for _, row := range rows {
			build.PREFETCHT0(at(row))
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
	sums := g.isa.zeros(len(g.rows))
	g.isa.acrossRow(g.label+"dots", func(_ int, at func(reg.Register) operand.Mem) {
		factor := g.isa.read(at(x))
		for j, row := range g.rows {
			build.VFMADD231PS(at(row), factor, sums[j])
		}
	})
	// Every row's sum is taken in one order, so it does not depend on the row's place in the list.
	var pairs, others reg.VecVirtual
	if len(sums) == 1 {
		pairs = g.pairSums(sums[0], sums[0])
		others = pairs
	} else {
		pairs = g.pairSums(sums[0], sums[1])
		others = g.pairSums(sums[2], sums[3])
	}
	const lowHalves, highHalves = 0x44, 0xEE // of each lane of both operands
	low, high := g.isa.vector(), g.isa.vector()
	build.VSHUFPS(operand.U8(lowHalves), others, pairs, low)
	build.VSHUFPS(operand.U8(highHalves), others, pairs, high)
	build.VADDPS(high, low, low)
	return g.isa.fold(low)
}

// pairSums returns a0+a2, b0+b2, a1+a3, b1+b3 in each lane.
func (g group) pairSums(a, b reg.VecVirtual) reg.VecVirtual {
	low, high := g.isa.vector(), g.isa.vector()
	build.VUNPCKLPS(b, a, low)
	build.VUNPCKHPS(b, a, high)
	build.VADDPS(high, low, low)
	return low
}

// addRows adds the rows, each times its weight, to y. They are summed apart
// from y, to keep the chain of dependent writes to y short.
func (g group) addRows(y reg.Register, weights []reg.VecVirtual) {
	g.isa.acrossRow(g.label+"add", func(_ int, at func(reg.Register) operand.Mem) {
		sum := g.isa.vector()
		build.VMULPS(at(g.rows[0]), weights[0], sum)
		for j, row := range g.rows[1:] {
			build.VFMADD231PS(at(row), weights[j+1], sum)
		}
		build.VADDPS(at(y), sum, sum)
		build.VMOVUPS(sum, at(y))
	})
}

// dots emits out[e] = x·m[index[e]].
func (s isa) dots() {
	s.begin("dots", "(out, x, m *float32, width int, index *int32, n, prefetchLimit int)")
	out, x := load("out"), load("x")
	s.inGroups(func(g group) { g.move(g.dotsWith(x), g.entry(out)) })
	end()
}

// gather emits y += Σ w[e] m[index[e]].
func (s isa) gather() {
	s.begin("gather", "(y, m *float32, width int, index *int32, w *float32, n, prefetchLimit int)")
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

// residualGather emits y += Σ (t[e] − w[e] x·q) q, where q = m[index[e]].
func (s isa) residualGather() {
	s.begin("residualGather", "(y, x, m *float32, width int, index *int32, t, w *float32, n, prefetchLimit int)")
	y, x := load("y"), load("x")
	t, w := load("t"), load("w")
	s.inGroups(func(g group) {
		residuals, factors := build.XMM(), build.XMM()
		g.move(g.entry(t), residuals)
		g.move(g.entry(w), factors)
		build.VFNMADD231PS(g.dotsWith(x), factors, residuals)
		weights := make([]reg.VecVirtual, len(g.rows))
		for j := range weights {
			residual := residuals // with row j's in the first element
			if j > 0 {
				residual = build.XMM()
				build.VPERMILPS(operand.U8(j), residuals, residual)
			}
			weights[j] = s.broadcast(residual)
		}
		g.addRows(y, weights)
	})
	end()
}

// prefetch emits a request for the rows m[index[e]], of any width.
func (s isa) prefetch() {
	s.begin("prefetch", "(m *float32, width int, index *int32, n int)")
	g := group{isa: s, first: build.GP64()}
	index := load("index")
	build.XORQ(g.first, g.first)
	build.Label("rows")
	row := g.addresses(index, 0, 1)[0]
	s.acrossRow("lines", func(part int, at func(reg.Register) operand.Mem) {
		if part == 0 {
			build.PREFETCHT0(at(row))
		}
	})
	build.INCQ(g.first)
	build.CMPQ(g.first, argument("n"))
	build.JL(operand.LabelRef("rows"))
	build.RET()
}
