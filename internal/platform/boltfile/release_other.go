//go:build !linux

package boltfile

// Release does nothing here.
func (Tx) Release() {}
