package config

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"skyagent/internal/platform/durable"
)

// This file finds a config's state folder without trusting the config, which may be broken or gone.

// serviceSignposts is made by the unit, since the service can write neither beside its config nor in SystemStateDir itself.
const serviceSignposts = SystemStateDir + "/.signposts"

// canonical is the one name of a config, however it was reached. The file itself need not exist.
func canonical(path string) string {
	path, _ = filepath.Abs(path)
	if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		return filepath.Join(dir, filepath.Base(path))
	}
	return path
}

func sameFolder(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// isShared reports a folder such as /tmp, where what lies beside a config may be anybody's.
func isShared(dir string) bool {
	info, err := os.Stat(dir)
	return err != nil || info.Mode()&0o002 != 0
}

func subfolders(parent string) (dirs []string) {
	entries, _ := os.ReadDir(parent) // what cannot be listed holds nothing of ours
	for _, entry := range entries {
		if !entry.Type().IsRegular() {
			dirs = append(dirs, filepath.Join(parent, entry.Name()))
		}
	}
	return dirs
}

// usualFolders are those where init puts a state folder, and those that signposts name.
func usualFolders(path string) []string {
	dirs := subfolders(SystemStateDir)
	if beside := filepath.Dir(path); !isShared(beside) {
		dirs = append(append(dirs, beside), subfolders(beside)...)
	}
	for _, post := range signposts(path) {
		if dir, _ := durable.ReadUpTo(post, maxFileSize); len(dir) > 0 {
			dirs = append(dirs, string(dir))
		}
	}
	return dirs
}

// namedFolders are those that the file seems to name, likeliest first.
func namedFolders(path string) (dirs []string) {
	if filepath.Dir(path) == SystemDir {
		dirs = append(dirs, Default(strings.TrimSuffix(filepath.Base(path), ".toml")).StateDir)
	}
	legible := legibleLines(path)
	dirs = append(dirs, resolve(filepath.Dir(path), legible["state_dir"]), Default(legible["serial"]).StateDir)
	return slices.DeleteFunc(dirs, func(dir string) bool { return dir == "" })
}

// signposts are where the name of an unusual state folder may be noted.
func signposts(path string) []string {
	name := fmt.Sprintf("%x", sha256.Sum256([]byte(path)))
	posts := []string{filepath.Join(serviceSignposts, name)}
	if beside := filepath.Dir(path); !isShared(beside) {
		posts = append(posts, filepath.Join(beside, "."+filepath.Base(path)+".state"))
	}
	if cache, err := os.UserCacheDir(); err == nil {
		posts = append(posts, filepath.Join(cache, ".skyagent-"+name))
	}
	return posts
}

// signpost notes a state folder that could not be found otherwise.
func signpost(path, stateDir string) (err error) {
	if slices.ContainsFunc(usualFolders(path), func(dir string) bool { return sameFolder(dir, stateDir) }) {
		return nil
	}
	for _, post := range signposts(path) {
		if err = durable.WriteFile(post, []byte(stateDir), 0o644); err == nil {
			break
		}
	}
	return err
}

// Guess gives the serial and state folder that a file with no last good copy seems to name, and nothing
// else. It is nil unless that folder exists, and is not another config's.
func Guess(path string) *Config {
	path = canonical(path)
	for _, dir := range namedFolders(path) {
		info, err := os.Stat(dir)
		if old, _ := readLastGood(dir); err == nil && info.IsDir() && (old == nil || old.File == path) {
			return &Config{File: path, Serial: serialOf(path), StateDir: dir}
		}
	}
	return nil
}
