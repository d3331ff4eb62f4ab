package store

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback has the system begin to write a file's changed pages to the disk, and does not wait. It is only
// a hint. Unlike a flush it takes no note of a failure, which so remains for the flush of the commit to report.
func startWriteback(path string) {
	file, err := os.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	const wholeFile = 0
	_ = unix.SyncFileRange(int(file.Fd()), 0, wholeFile, unix.SYNC_FILE_RANGE_WRITE)
}
