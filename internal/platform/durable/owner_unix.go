//go:build unix

package durable

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// InheritOwner gives a file that root made to the owner of its folder, so that
// a command run with sudo leaves nothing that the service cannot open.
func InheritOwner(path string) {
	if info, err := os.Stat(filepath.Dir(path)); err == nil {
		copyOwner(path, info)
	}
}

// copyOwner gives a file that root made to the owner of another.
func copyOwner(path string, other fs.FileInfo) {
	if owner, ok := other.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 {
		_ = os.Lchown(path, int(owner.Uid), int(owner.Gid)) // FAT has no owners
	}
}

// Owner gives a file's user and group.
func Owner(info fs.FileInfo) (uid, gid uint32, known bool) {
	stat, known := info.Sys().(*syscall.Stat_t)
	if !known {
		return 0, 0, false
	}
	return stat.Uid, stat.Gid, true
}
