//go:build !purego

package kernel

// detect asks the CPU nothing: Go itself needs NEON on arm64.
func detect() []level { return []level{pureGo, neon} }
