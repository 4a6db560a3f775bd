//go:build !unix

package durable

// InheritOwner has nothing to do where files have no Unix owner.
func InheritOwner(string) {}
