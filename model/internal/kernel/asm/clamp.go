package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// clamp emits x = (min(max(x, low), high) − shift) × scale.
func (s isa) clamp() {
	s.begin("clamp", "(x *float32, width int, low, high, shift, scale float32)")
	x := load("x")
	low, high := s.broadcast(argument("low")), s.broadcast(argument("high"))
	shift, scale := s.broadcast(argument("shift")), s.broadcast(argument("scale"))
	s.acrossRow("loop", func(_ int, at func(reg.Register) operand.Mem) {
		v := s.read(at(x))
		build.VMAXPS(low, v, v)
		build.VMINPS(high, v, v)
		build.VSUBPS(shift, v, v)
		build.VMULPS(scale, v, v)
		build.VMOVUPS(v, at(x))
	})
	end()
}
