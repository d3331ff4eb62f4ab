//go:build unix

package bytelock

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// openFileCommands holds each system's F_OFD_GETLK and F_OFD_SETLK, from its fcntl.h.
var openFileCommands = map[string]map[int]int{
	"linux":  {unix.F_GETLK: 36, unix.F_SETLK: 37},
	"darwin": {unix.F_GETLK: 92, unix.F_SETLK: 90},
}[runtime.GOOS]

// fcntl runs F_GETLK or F_SETLK, in the form that belongs to the open file
// wherever the kernel has that.
func fcntl(file *os.File, command int, lock *unix.Flock_t) error {
	if ofOpenFile, exists := openFileCommands[command]; exists {
		if err := unix.FcntlFlock(file.Fd(), ofOpenFile, lock); !errors.Is(err, unix.EINVAL) {
			return err
		}
	}
	return unix.FcntlFlock(file.Fd(), command, lock)
}

func try(file *os.File, offset, length int64, mode Mode) (bool, error) {
	lock := unix.Flock_t{Type: unix.F_RDLCK, Start: offset, Len: length}
	if mode == Exclusive {
		lock.Type = unix.F_WRLCK
	}
	err := fcntl(file, unix.F_SETLK, &lock)
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return false, nil
	}
	return err == nil, err
}

func release(file *os.File, offset, length int64) error {
	return fcntl(file, unix.F_SETLK, &unix.Flock_t{Type: unix.F_UNLCK, Start: offset, Len: length})
}

func anyHeld(file *os.File, offset, length int64) (bool, error) {
	lock := unix.Flock_t{Type: unix.F_RDLCK, Start: offset, Len: length}
	err := fcntl(file, unix.F_GETLK, &lock)
	return err == nil && lock.Type != unix.F_UNLCK, err
}

// MatchAccess gives a new file the mode of another and, where this process may,
// its owner and group. Whoever can use the one can then use the other.
func MatchAccess(file *os.File, like fs.FileInfo) {
	_ = file.Chmod(like.Mode().Perm())
	if owner, known := like.Sys().(*syscall.Stat_t); known {
		_ = file.Chown(-1, int(owner.Gid))
		_ = file.Chown(int(owner.Uid), -1)
	}
}
