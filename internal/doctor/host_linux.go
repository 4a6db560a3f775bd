package doctor

import (
	"fmt"

	"golang.org/x/sys/unix"
)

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
