package config

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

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
		if of, _ := readLastGood(dir); of == path && !sameFolder(dir, c.StateDir) {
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

// checkWhole refuses a file that stops within a line of the last good one, and lacks the settings that came
// after. Most lines are comments, so what a power cut leaves is often valid, with defaults for the rest.
func checkWhole(data []byte, path string) error {
	text, _ := decodeText(data)
	lines := strings.Split(string(text), "\n")
	if lines[len(lines)-1] == "" {
		return nil
	}
	old := LastGood(path)
	if old == nil {
		return nil
	}
	ending := "\n" + strings.Join(lines[max(len(lines)-2, 0):], "\n")
	_, lost, _ := strings.Cut(string(regularText(old.LastGoodPath())), ending)
	if lostSetting.MatchString(lost) {
		return &Error{Line: len(lines), Message: "stops in the middle of this line, as after a power cut: restore the rest from " + old.LastGoodPath() + ", or end the line"}
	}
	return nil
}

var lostSetting = regexp.MustCompile(`^.+\n(?s:.*)(?m:^)\s*[^#\s].*=`)

// LastGood gives the settings that the daemon last ran with from the file at path, or nil.
func LastGood(path string) (newest *Config) {
	path = canonical(path)
	var newestAt time.Time
	for _, dir := range slices.Concat(usualFolders(path), namedFolders(path)) {
		if of, c := readLastGood(dir); of == path {
			if info, err := os.Stat(filepath.Join(dir, lastGoodName)); err == nil && info.ModTime().After(newestAt) {
				newest, newestAt = c, info.ModTime()
			}
		}
	}
	return newest
}

// readLastGood gives a folder's copy, and the file that it is of. One that is damaged, or was made for another folder, is none.
func readLastGood(dir string) (of string, c *Config) {
	text, _ := durable.ReadUpTo(filepath.Join(dir, lastGoodName), maxFileSize)
	_, body, _ := bytes.Cut(text, []byte("\n"))
	if !bytes.Equal(text, withChecksum(body)) {
		return "", nil
	}
	heading, _, _ := strings.Cut(string(body), "\n")
	of, _ = strconv.Unquote(strings.TrimPrefix(heading, lastGoodHeading))
	c, err := decode(body, of)
	if err != nil || !sameFolder(dir, c.StateDir) {
		return "", nil
	}
	return of, c
}

func withChecksum(body []byte) []byte {
	return fmt.Appendf(nil, "# sha256 %x\n%s", sha256.Sum256(body), body)
}
