package autopilot

import (
	"errors"
	"fmt"
	"os"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// PTY is the autopilot's end of a serial line.
type PTY struct {
	Path string // the device for the other end to open

	master *os.File
	slave  *os.File // held open so that the line outlives its other user
}

// OpenPTY makes a pseudo-terminal in raw mode.
func OpenPTY() (*PTY, error) {
	master, slave, err := pty.Open()
	if err != nil {
		return nil, fmt.Errorf("opening a pseudo-terminal: %w", err)
	}
	defer func() { _ = master.Close() }()
	p := &PTY{Path: slave.Name(), slave: slave}
	if _, err = term.MakeRaw(int(slave.Fd())); err == nil {
		p.master, err = nonBlockingCopy(master)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("setting up %s: %w", p.Path, err), slave.Close())
	}
	return p, nil
}

// nonBlockingCopy returns a file whose Close interrupts its Read.
func nonBlockingCopy(f *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), f.Name()), nil
}

// Read waits for bytes from the other end.
func (p *PTY) Read(b []byte) (int, error) { return p.master.Read(b) }

// Write never blocks. As on a real line, bytes that nobody reads are lost.
func (p *PTY) Write(b []byte) (int, error) {
	p.releaseClaim()
	raw, err := p.master.SyscallConn()
	if err != nil {
		return 0, err
	}
	var writeErr error
	if err := raw.Control(func(fd uintptr) { _, writeErr = unix.Write(int(fd), b) }); err != nil {
		return 0, err
	}
	if writeErr != nil && !errors.Is(writeErr, unix.EAGAIN) && !errors.Is(writeErr, unix.EINTR) {
		return 0, writeErr
	}
	return len(b), nil
}

// releaseClaim undoes exclusive mode. A real port leaves it when a killed
// process's descriptor closes; a pseudo-terminal would stay busy for good.
func (p *PTY) releaseClaim() {
	if raw, err := p.slave.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.IoctlSetInt(int(fd), unix.TIOCNXCL, 0) })
	}
}

// Close unplugs the line: the device vanishes.
func (p *PTY) Close() error { return errors.Join(p.master.Close(), p.slave.Close()) }
