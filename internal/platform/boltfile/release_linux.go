package boltfile

import "golang.org/x/sys/unix"

// Release gives back the file's pages that have been read, which count as
// resident memory. Slices stay valid: the kernel reads a page in again if need be.
func (t Tx) Release() {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, t.tx.DB().Info().Data, uintptr(t.tx.Size()), unix.MADV_DONTNEED)
}
