//go:build !unix

package durable

import "io/fs"

// InheritOwner has nothing to do where files have no Unix owner.
func InheritOwner(string) {}

// CopyOwner has nothing to do either.
func CopyOwner(string, fs.FileInfo) {}
