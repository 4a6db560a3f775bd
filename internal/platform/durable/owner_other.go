//go:build !unix

package durable

import "io/fs"

// InheritOwner has nothing to do where files have no Unix owner.
func InheritOwner(string) {}

func copyOwner(string, fs.FileInfo) {}

// Owner knows no owner.
func Owner(fs.FileInfo) (uid, gid uint32, known bool) { return 0, 0, false }
