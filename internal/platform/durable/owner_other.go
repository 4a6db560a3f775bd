//go:build !unix

package durable

import "io/fs"

// InheritOwner has nothing to do where files have no Unix owner.
func InheritOwner(string) {}

func copyOwner(string, fs.FileInfo) {}
