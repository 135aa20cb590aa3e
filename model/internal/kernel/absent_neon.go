//go:build !arm64 || purego

package kernel

// The names of the arm64 assembly, so that the dispatch compiles without it.
// They are functions, as a call through a variable would move its arguments to the heap.

func dotsNEON(...any)           { panic(absent) }
func gatherNEON(...any)         { panic(absent) }
func residualGatherNEON(...any) { panic(absent) }
func mulAddNEON(...any)         { panic(absent) }
func screenNEON(...any) uint64  { panic(absent) }
func dotNEON(...any) float32    { panic(absent) }
func axpbyNEON(...any)          { panic(absent) }
func mulNEON(...any)            { panic(absent) }
func divNEON(...any)            { panic(absent) }
func clampNEON(...any)          { panic(absent) }
