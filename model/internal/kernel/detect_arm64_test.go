//go:build !purego

package kernel

import "testing"

// Without this, the other tests could pass by comparing pure Go with itself.
func TestARM64UsesNEON(t *testing.T) {
	if Name() != "NEON" {
		t.Errorf("the kernels are %s", Name())
	}
}
