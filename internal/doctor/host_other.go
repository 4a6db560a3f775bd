//go:build !linux

package doctor

import (
	"errors"
	"io/fs"
)

func owner(fs.FileInfo) (uid, gid uint32, known bool) { return 0, 0, false }

func udevName(string) string { return "" }

func freeBytes(string) (uint64, error) { return 0, errors.ErrUnsupported }
