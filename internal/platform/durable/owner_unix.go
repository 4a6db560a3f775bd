//go:build unix

package durable

import (
	"os"
	"path/filepath"
	"syscall"
)

// InheritOwner gives a file that root made to the owner of its folder, so that
// a command run with sudo leaves nothing that the service cannot open.
func InheritOwner(path string) {
	info, err := os.Stat(filepath.Dir(path))
	if err != nil || os.Geteuid() != 0 {
		return
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok {
		_ = os.Lchown(path, int(owner.Uid), int(owner.Gid)) // FAT has no owners
	}
}
