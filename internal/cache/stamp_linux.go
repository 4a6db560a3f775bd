package cache

import (
	"io/fs"
	"syscall"
)

// changeMark gives away a file that was replaced by one of the same size and date.
func changeMark(info fs.FileInfo) int64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Ctim.Nano()
	}
	return 0
}
