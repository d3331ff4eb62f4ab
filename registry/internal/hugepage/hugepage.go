// Package hugepage allocates long slices of numbers that are cheap to fill. On a
// virtual machine, the faults of first touching ordinary pages cost more than
// parsing the numbers that go into them.
package hugepage

import (
	"sync/atomic"
	"unsafe"
)

// size is that of a huge page on x86-64 and arm64.
const size = 2 << 20

// A processor's cache has room for only a dozen lines whose addresses agree in their low bits. Long allocations all start on a
// page, so filling twenty columns row by row would evict each line between two uses. Each slice therefore starts on another line.
const lineBytes, linesPerPage = 64, 64

var made atomic.Uint32

// Make returns n zeros. If they span huge pages, it asks the system to use those.
func Make[T int32 | int64 | float64](n int) []T {
	width := int(unsafe.Sizeof(T(0)))
	if n*width < 2*size {
		return make([]T, n)
	}
	skipped := int(made.Add(1)%linesPerPage) * lineBytes / width
	numbers := make([]T, skipped+n)
	advise(unsafe.Slice((*byte)(unsafe.Pointer(&numbers[0])), len(numbers)*width))
	return numbers[skipped:]
}
