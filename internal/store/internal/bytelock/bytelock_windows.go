package bytelock

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

func startingAt(offset int64) *windows.Overlapped {
	return &windows.Overlapped{Offset: uint32(offset), OffsetHigh: uint32(offset >> 32)}
}

func try(file *os.File, offset, length int64, mode Mode) (bool, error) {
	flags := uint32(windows.LOCKFILE_FAIL_IMMEDIATELY)
	if mode == Exclusive {
		flags |= windows.LOCKFILE_EXCLUSIVE_LOCK
	}
	err := windows.LockFileEx(windows.Handle(file.Fd()), flags, 0, uint32(length), uint32(length>>32), startingAt(offset))
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return false, nil
	}
	return err == nil, err
}

func release(file *os.File, offset, length int64) error {
	return windows.UnlockFileEx(windows.Handle(file.Fd()), 0, uint32(length), uint32(length>>32), startingAt(offset))
}

// anyHeld takes the range for a moment, since Windows has no call that only asks.
func anyHeld(file *os.File, offset, length int64) (bool, error) {
	taken, err := try(file, offset, length, Shared)
	if !taken {
		return err == nil, err
	}
	return false, release(file, offset, length)
}

// MatchAccess does nothing here, where a new file inherits its folder's access list.
func MatchAccess(*os.File, fs.FileInfo) {}
