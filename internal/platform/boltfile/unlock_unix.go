//go:build unix

package boltfile

import (
	"os"
	"syscall"
)

// unlock releases bbolt's lock, which outlives Close while the file is mapped.
func unlock(file *os.File) { _ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN) }
