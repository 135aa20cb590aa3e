//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// detect honours GODEBUG=cpu.avx512f=off and cpu.avx2=off, as x/sys/cpu does.
func detect() []level {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return []level{pureGo}
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512BW:
		return []level{pureGo, avx2, avx512}
	default:
		return []level{pureGo, avx2}
	}
}
