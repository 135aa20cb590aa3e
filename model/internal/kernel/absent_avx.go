//go:build !amd64 || purego

package kernel

// The names of the amd64 assembly, so that the dispatch compiles without it.
// They are functions, as a call through a variable would move its arguments to the heap.

func dotsAVX2(...any)           { panic(absent) }
func gatherAVX2(...any)         { panic(absent) }
func residualGatherAVX2(...any) { panic(absent) }
func mulAddAVX2(...any)         { panic(absent) }
func screenAVX2(...any) uint64  { panic(absent) }
func prefetchAVX2(...any)       { panic(absent) }
func dotAVX2(...any) float32    { panic(absent) }
func axpbyAVX2(...any)          { panic(absent) }
func mulAVX2(...any)            { panic(absent) }
func divAVX2(...any)            { panic(absent) }

func dotsAVX512(...any)                                           { panic(absent) }
func gatherAVX512(...any)                                         { panic(absent) }
func residualGatherAVX512(...any)                                 { panic(absent) }
func mulAdd2AVX512(...any)                                        { panic(absent) }
func mulAdd4AVX512(...any)                                        { panic(absent) }
func screenAVX512(...any) uint64                                  { panic(absent) }
func dotAVX512(...any) float32                                    { panic(absent) }
func axpbyAVX512(...any)                                          { panic(absent) }
func mulAVX512(...any)                                            { panic(absent) }
func divAVX512(...any)                                            { panic(absent) }
func clampAVX2(*float32, int, float32, float32, float32, float32) { panic(absent) }
