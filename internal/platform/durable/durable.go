// Package durable writes files that survive a power cut whole or not at all. It knows nothing of what
// they hold.
package durable

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteFile replaces the file at path in one step.
func WriteFile(path string, data []byte, mode fs.FileMode) error {
	return WriteWith(path, mode, writing(data))
}

// WriteWith is WriteFile for content that is too large to hold.
func WriteWith(path string, mode fs.FileMode, write func(io.Writer) error) error {
	return publish(path, write, mode, os.Rename)
}

// Rewrite replaces a file that exists, in one step that keeps its mode and owner.
func Rewrite(path string, data []byte) error {
	old, err := os.Stat(path)
	if err != nil {
		return err
	}
	return publish(path, writing(data), old.Mode().Perm(), func(from, to string) error {
		copyOwner(from, old)
		return os.Rename(from, to)
	})
}

func writing(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

// CreateFile writes a new file in one step. If the name is taken, it changes
// nothing and its error matches fs.ErrExist.
func CreateFile(path string, data []byte, mode fs.FileMode) error {
	return publish(path, writing(data), mode, func(from, to string) error {
		if err := os.Link(from, to); err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		return renameToNew(from, to)
	})
}

// renameToNew is for FAT, as on a memory stick, which has no links. A power cut can leave the new name empty.
func renameToNew(from, to string) error {
	claim, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(claim.Close(), os.Rename(from, to))
}

// EnsureFile is CreateFile, except that a file with these very bytes is no error.
func EnsureFile(path string, data []byte, mode fs.FileMode) error {
	err := CreateFile(path, data, mode)
	if info, statErr := os.Stat(path); errors.Is(err, fs.ErrExist) && statErr == nil && info.Size() == int64(len(data)) {
		if existing, err := os.ReadFile(path); err != nil || bytes.Equal(existing, data) {
			return err
		}
	}
	return err
}

// ReadUpTo stops one byte past limit, so that a file that is too long shows it, and costs little.
func ReadUpTo(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit+1))
}

// TryWriting writes a block in a folder, and removes it.
func TryWriting(dir string) error {
	file, err := os.CreateTemp(dir, ".doctor-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if _, err := file.Write(make([]byte, 4096)); err != nil {
		return err
	}
	return file.Sync()
}

// SyncDir makes the names in a folder durable.
func SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// MkdirAll is os.MkdirAll, with each new folder made durable.
func MkdirAll(path string, mode fs.FileMode) error {
	path = filepath.Clean(path)
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return os.MkdirAll(path, mode)
	}
	if err := MkdirAll(parent, mode); err != nil {
		return err
	}
	if err := os.MkdirAll(path, mode); err != nil {
		return err
	}
	return SyncDir(parent)
}

func publish(path string, write func(io.Writer) error, mode fs.FileMode, place func(from, to string) error) error {
	dir := filepath.Dir(path)
	temp, err := os.CreateTemp(dir, ".skyagent-*.tmp")
	if err != nil {
		return writeError(path, err)
	}
	err = fill(temp, write, mode)
	if err == nil {
		err = place(temp.Name(), path)
	}
	_ = os.Remove(temp.Name()) // A rename has taken it already.
	if err != nil {
		return writeError(path, err)
	}
	return SyncDir(dir)
}

func fill(file *os.File, write func(io.Writer) error, mode fs.FileMode) error {
	err := write(file)
	if err == nil {
		err = file.Chmod(mode)
	}
	if err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	return err
}

// writeError names the file that was asked for, not the temporary one.
func writeError(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("write %s: %w", path, err)
}
