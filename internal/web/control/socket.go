package control

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
)

const (
	socketName    = "control.sock"
	maxSocketPath = 100
)

// ErrAlreadyRunning means that a daemon answers in the state folder.
var ErrAlreadyRunning = errors.New("another skyagent already runs with this state_dir; stop it first")

// withSocketPath reaches a socket whose path is too long for the kernel
// through an open handle on its folder.
func withSocketPath[T any](stateDir string, use func(path string) (T, error)) (result T, err error) {
	if path := filepath.Join(stateDir, socketName); len(path) <= maxSocketPath {
		return use(path)
	}
	dir, err := os.Open(stateDir)
	if err != nil {
		return result, err
	}
	defer dir.Close()
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), socketName))
}

func dialControl(ctx context.Context, stateDir string) (net.Conn, error) {
	return withSocketPath(stateDir, func(path string) (net.Conn, error) { return new(net.Dialer).DialContext(ctx, "unix", path) })
}

// CheckAlone fails if a daemon is using the state folder.
func CheckAlone(ctx context.Context, stateDir string) error {
	conn, err := dialControl(ctx, stateDir)
	if err != nil {
		return nil
	}
	_ = conn.Close()
	return ErrAlreadyRunning
}

// Forbidden reports whether the state folder has a socket that the caller may not use, so that a daemon may run unseen.
func Forbidden(stateDir string) bool {
	conn, err := dialControl(context.Background(), stateDir) // a local socket answers or refuses at once
	if err == nil {
		_ = conn.Close()
	}
	return errors.Is(err, os.ErrPermission)
}

// Listen opens the socket for commands, replacing one that a crash left.
func Listen(stateDir string) (net.Listener, error) {
	if err := os.MkdirAll(stateDir, 0o750); err != nil {
		return nil, err
	}
	return withSocketPath(stateDir, func(path string) (net.Listener, error) {
		_ = os.Remove(path) // if this matters, Listen says so
		listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
		if err != nil {
			return nil, err
		}
		listener.SetUnlinkOnClose(false) // a path through a handle names something else by then
		return listener, nil
	})
}
