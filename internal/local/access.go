package local

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"skyagent/internal/config"
	"skyagent/internal/platform/durable"
	"skyagent/internal/web/control"
)

// PermissionError means that the caller may not look, and so says nothing of the drone.
type PermissionError struct{ Path string }

func (e *PermissionError) Error() string {
	return fmt.Sprintf("this needs permission to use %s: run it again with sudo", e.Path)
}

func (e *PermissionError) Unwrap() error { return fs.ErrPermission }

// CheckAccess fails if the caller may not read the state folder, or ask a daemon in it. Without it, what is
// closed would look missing or damaged.
func CheckAccess(cfg *config.Config) error {
	entries, err := os.ReadDir(cfg.StateDir)
	if errors.Is(err, fs.ErrPermission) || control.Forbidden(cfg.StateDir) {
		return &PermissionError{cfg.StateDir}
	}
	var paths []string
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, "flights.db") && !strings.Contains(name, "aside") || name == "zones.db" || strings.HasPrefix(name, "zones-") && strings.HasSuffix(name, ".bin") {
			paths = append(paths, filepath.Join(cfg.StateDir, name))
		}
	}
	return checkReadable(paths...)
}

func checkReadable(paths ...string) error {
	for _, path := range paths {
		info, err := os.Stat(path)
		if err == nil && info.Mode().IsRegular() { // a pipe would not open until it is written to
			var file *os.File
			if file, err = os.Open(path); err == nil {
				_ = file.Close()
			}
		}
		if errors.Is(err, fs.ErrPermission) {
			return &PermissionError{path}
		}
	}
	return nil
}

// isVisitor reports whether the state folder is another user's: what is closed to the caller may be open to the daemon.
func isVisitor(cfg *config.Config) bool {
	info, err := os.Stat(cfg.StateDir)
	if err != nil || os.Geteuid() == 0 {
		return false
	}
	uid, _, known := durable.Owner(info)
	return known && int(uid) != os.Geteuid()
}

// checkZoneAccess is CheckAccess, with the files that the config names.
func checkZoneAccess(cfg *config.Config) error {
	if err := CheckAccess(cfg); err != nil || !isVisitor(cfg) {
		return err
	}
	paths := []string{cfg.MAVLink.SigningKeyFile}
	for _, file := range cfg.Zones.Files {
		paths = append(paths, file.Path)
	}
	return checkReadable(paths...)
}
