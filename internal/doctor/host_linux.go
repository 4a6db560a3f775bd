package doctor

import (
	"fmt"
	"io/fs"
	"syscall"

	"golang.org/x/sys/unix"
)

func owner(info fs.FileInfo) (uid, gid uint32, known bool) {
	stat, known := info.Sys().(*syscall.Stat_t)
	if !known {
		return 0, 0, false
	}
	return stat.Uid, stat.Gid, true
}

// udevName is the name of a character device in udev's database.
func udevName(path string) string {
	var stat unix.Stat_t
	_ = unix.Stat(path, &stat) // a missing device has no entry either
	return fmt.Sprintf("c%d:%d", unix.Major(stat.Rdev), unix.Minor(stat.Rdev))
}

func freeBytes(dir string) (uint64, error) {
	var stat unix.Statfs_t
	err := unix.Statfs(dir, &stat)
	return stat.Bavail * uint64(stat.Bsize), err
}
