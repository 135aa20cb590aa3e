package hugepages

import (
	"runtime"
	"runtime/metrics"
)

// collectBefore collects garbage now if an array of so many bytes would start a collection
// anyway. It can then take the place of a dead one, and does not come on top of it.
func collectBefore(bytes int) {
	const leastBytes = 32 << 20 // a smaller one is not worth the wait
	if bytes < leastBytes {
		return
	}
	heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/goal:bytes"}}
	metrics.Read(heap)
	used, goal := heap[0].Value.Uint64(), heap[1].Value.Uint64()
	if used+uint64(bytes) > goal {
		runtime.GC()
	}
}
