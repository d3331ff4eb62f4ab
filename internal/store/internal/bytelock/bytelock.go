// Package bytelock locks single bytes of a file, so that one empty file can carry
// many locks between processes. The operating system frees a lock when its
// process ends, however it ends. No call waits.
//
// On Linux, macOS and Windows a lock belongs to the open file, so two that one
// process opened exclude each other. On other systems it belongs to the process.
package bytelock

import "os"

// Mode says whether others may hold the same lock.
type Mode bool

// The modes.
const (
	Shared    Mode = false
	Exclusive Mode = true
)

// Try takes the lock on the byte at offset, and reports false if another holds it.
func Try(file *os.File, offset int64, mode Mode) (bool, error) {
	taken, err := try(file, offset, 1, mode)
	return taken, describe(file, err)
}

// Release gives up the lock on the byte at offset.
func Release(file *os.File, offset int64) error {
	return describe(file, release(file, offset, 1))
}

// AnyHeld reports whether another holds an exclusive lock on a byte in [from, to).
// The caller must hold no lock in that range itself.
func AnyHeld(file *os.File, from, to int64) (bool, error) {
	if from >= to {
		return false, nil
	}
	held, err := anyHeld(file, from, to-from)
	return held, describe(file, err)
}

func describe(file *os.File, err error) error {
	if err == nil {
		return nil
	}
	return &os.PathError{Op: "lock", Path: file.Name(), Err: err}
}
