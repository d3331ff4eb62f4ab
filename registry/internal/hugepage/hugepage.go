// Package hugepage allocates long slices of numbers that are cheap to fill. On a
// virtual machine, the faults of first touching ordinary pages cost more than
// parsing the numbers that go into them.
package hugepage

import "unsafe"

// size is that of a huge page on x86-64 and arm64.
const size = 2 << 20

// Make returns n zeros. If they span huge pages, it asks the system to use those.
func Make[T int32 | int64 | float64](n int) []T {
	numbers := make([]T, n)
	if length := n * int(unsafe.Sizeof(T(0))); length >= 2*size {
		advise(unsafe.Slice((*byte)(unsafe.Pointer(&numbers[0])), length))
	}
	return numbers
}
