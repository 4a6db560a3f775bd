package config

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/platform/durable"
)

// lastGoodName is the copy, in the state folder, of the config that the daemon last ran with.
const lastGoodName = "config.last-good"

const lastGoodHeading = "# The last good settings of "

// LastGoodPath is where the copy of these settings is kept.
func (c *Config) LastGoodPath() string { return filepath.Join(c.StateDir, lastGoodName) }

// KeepLastGood copies the settings for the day that the file at path is rejected.
func (c *Config) KeepLastGood(path string) error {
	path = canonical(path)
	text := withChecksum(fmt.Appendf(nil, "%s%q\n%s", lastGoodHeading, path, c.source(path)))
	target := c.LastGoodPath()
	if old, _ := durable.ReadUpTo(target, maxFileSize); !bytes.Equal(old, text) {
		if err := errors.Join(durable.MkdirAll(c.StateDir, 0o750), durable.WriteFile(target, text, 0o600)); err != nil {
			return err
		}
		durable.InheritOwner(target)
	}
	for _, dir := range slices.Concat(usualFolders(path), namedFolders(path)) {
		if old, _ := readLastGood(dir); old != nil && old.File == path && !sameFolder(dir, c.StateDir) {
			_ = os.Remove(filepath.Join(dir, lastGoodName)) // if it stays, it is the older
		}
	}
	return signpost(path, c.StateDir)
}

// source is the file's own text, unless that no longer gives these settings.
func (c *Config) source(path string) []byte {
	text, want := regularText(path), *c
	want.File = path
	if got, _ := decode(text, path); reflect.DeepEqual(got, &want) {
		return text
	}
	return c.Render()
}

// checkWhole refuses a file that stops within a comment or a number of the last good one, and lacks the settings
// that came after. Most lines are comments, so what a power cut leaves is often valid, with defaults for the rest.
func checkWhole(data []byte, path string) error {
	text, _ := decodeText(data)
	lines := strings.Split(string(text), "\n")
	last := lines[len(lines)-1]
	if strings.TrimSpace(last) == "" {
		return nil
	}
	old, _ := newestCopy(path)
	if old == nil {
		return nil
	}
	whole, ending := string(regularText(old.LastGoodPath())), "\n"+strings.Join(lines[max(len(lines)-2, 0):], "\n")
	_, lost, _ := strings.Cut(whole, ending)
	// An edit may leave no final newline, but it ends where a line or a setting did.
	edited := strings.Contains(whole, ending+"\n") || !strings.Contains(last, "#") && lostComment.MatchString(lost)
	if !edited && lostSetting.MatchString(lost) {
		return &Error{Line: len(lines), Message: "stops in the middle of this line, as after a power cut: restore the rest from " + old.LastGoodPath() + ", or end the line"}
	}
	return nil
}

var (
	lostComment = regexp.MustCompile(`^[ \t]*[#\n]`)
	lostSetting = regexp.MustCompile(`^.+\n(?s:.*)(?m:^)\s*[^#\s].*=`)
)

// LastGood gives the settings that the daemon last ran with from the file at path, or nil. It gives none that
// another user could have written: the service's copy must not lead root to a path or an endpoint.
func LastGood(path string) *Config {
	c, info := newestCopy(path)
	if c == nil {
		return nil
	}
	writer, _, known := durable.Owner(info)
	trusted := !known || writer == 0 || int(writer) == os.Geteuid()
	if file, err := os.Stat(path); !trusted && err == nil { // whoever owns the file could as well edit it
		owner, _, _ := durable.Owner(file)
		trusted = owner == writer
	}
	if !trusted {
		return nil
	}
	return c
}

// LastRun gives the serial and state folder that the daemon last ran with from the file at path, and nothing else, or nil.
func LastRun(path string) *Config {
	c, _ := newestCopy(path)
	if c == nil {
		return nil
	}
	return &Config{File: c.File, Serial: c.Serial, StateDir: c.StateDir}
}

func newestCopy(path string) (newest *Config, file fs.FileInfo) {
	path = canonical(path)
	for _, dir := range slices.Concat(usualFolders(path), namedFolders(path)) {
		if c, info := readLastGood(dir); c != nil && c.File == path && (newest == nil || info.ModTime().After(file.ModTime())) {
			newest, file = c, info
		}
	}
	return newest, file
}

// readLastGood gives a folder's copy, whose File is the one that it is of. One that is damaged, or was made for another folder, is none.
func readLastGood(dir string) (*Config, fs.FileInfo) {
	file, err := os.Open(filepath.Join(dir, lastGoodName))
	if err != nil {
		return nil, nil
	}
	defer file.Close()
	info, err := file.Stat() // of the very file that is read
	text, _ := io.ReadAll(io.LimitReader(file, maxFileSize))
	_, body, _ := bytes.Cut(text, []byte("\n"))
	if err != nil || !bytes.Equal(text, withChecksum(body)) {
		return nil, nil
	}
	heading, _, _ := strings.Cut(string(body), "\n")
	of, _ := strconv.Unquote(strings.TrimPrefix(heading, lastGoodHeading))
	c, err := decode(body, of)
	if err != nil || !sameFolder(dir, c.StateDir) {
		return nil, nil
	}
	return c, info
}

func withChecksum(body []byte) []byte {
	return fmt.Appendf(nil, "# sha256 %x\n%s", sha256.Sum256(body), body)
}
