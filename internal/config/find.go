package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Installed lists the configs in a folder, good or not.
func Installed(dir string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrPermission) {
		return nil, &Error{Message: fmt.Sprintf("may not read %s: use sudo, or pass --config FILE", dir)}
	}
	for _, entry := range entries {
		if name := entry.Name(); filepath.Ext(name) == ".toml" && name[0] != '.' && !entry.IsDir() {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths, nil
}

// Deleted lists the configs that are gone from a folder, and have left a last good copy.
func Deleted(dir string) (paths []string) {
	local := canonical(filepath.Join(dir, LocalFile))
	posts, _ := filepath.Glob(filepath.Join(serviceSignposts, "*")) // the pattern is good
	states := usualFolders(local)
	for _, post := range posts {
		if state, err := os.ReadFile(post); err == nil {
			states = append(states, string(state))
		}
	}
	for _, state := range states {
		c, _ := readLastGood(state)
		if c == nil || filepath.Dir(c.File) != filepath.Dir(local) || slices.Contains(paths, c.File) {
			continue
		}
		if _, err := os.Lstat(c.File); errors.Is(err, fs.ErrNotExist) {
			paths = append(paths, c.File)
		}
	}
	return paths
}

// Resolve gives the path that a name stands for: the file of that name, else systemDir/NAME.toml, else the
// config with that serial, there or in the working folder.
func Resolve(name, systemDir string) (string, error) {
	if info, err := os.Stat(name); err == nil && !info.IsDir() || LastRun(name) != nil {
		return name, nil
	}
	paths, unlisted := Installed(systemDir)
	paths = append(paths, Deleted(systemDir)...)
	if i := slices.IndexFunc(paths, func(path string) bool { return filepath.Base(path) == name+".toml" }); i >= 0 {
		return paths[i], nil
	}
	if !sameFolder(".", systemDir) {
		paths = append(paths, LocalFile)
	}
	var known, matches []string
	for _, path := range paths {
		serial := serialOf(path)
		if serial == name {
			matches = append(matches, path)
		}
		if serial != "" || path != LocalFile {
			known = append(known, cmp.Or(serial, strings.TrimSuffix(filepath.Base(path), ".toml")))
		}
	}
	switch {
	case len(matches) == 1 || len(matches) == 2 && matches[1] == LocalFile:
		return matches[0], nil
	case len(matches) > 1:
		return "", &Error{Message: fmt.Sprintf("several configs have the serial %s (%s): choose one with --config FILE", name, strings.Join(matches, ", "))}
	case strings.ContainsRune(name, filepath.Separator) || filepath.Ext(name) == ".toml":
		return name, nil // for Load to explain
	case unlisted != nil:
		return "", unlisted
	case len(known) == 0:
		return "", &Error{File: name, Message: "no such file, and no drone is set up in " + systemDir + ": check the name, or write a config with 'skyagent init --serial SERIAL'"}
	}
	slices.Sort(known)
	return "", &Error{File: name, Message: "no such file or serial: the known serials are " + strings.Join(slices.Compact(known), ", ")}
}

// serialOf gives a file's serial even if the file is rejected, or else "".
func serialOf(path string) string {
	if c, err := LoadRunnable(path); err == nil {
		return c.Serial
	}
	if c := LastRun(path); c != nil {
		return c.Serial
	}
	return legibleLines(path)["serial"]
}
