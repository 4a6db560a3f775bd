//go:build !linux

package cache

import "io/fs"

func changeMark(fs.FileInfo) int64 { return 0 }
