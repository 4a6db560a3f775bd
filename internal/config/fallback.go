package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"reflect"
	"slices"
	"strings"

	"skyagent/internal/guard"
)

// LoadRunnable is Load and CheckKeys.
func LoadRunnable(path string) (*Config, error) {
	c, err := Load(path)
	if err == nil {
		err = c.CheckKeys()
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// CheckKeys refuses a bad signing key, and a drone's key that was never made. One that is merely
// unreadable is a fault in the field, and must not stop the warnings.
func (c *Config) CheckKeys() error {
	if _, err := os.Stat(c.Keypair); errors.Is(err, fs.ErrNotExist) {
		return &Error{Message: fmt.Sprintf("there is no key at %s: correct keypair or restore the file; if the key is lost, `%s` makes another", c.Keypair, c.Shell().Command("identity new-key"))}
	}
	_, err := c.MAVLink.SigningKey()
	return err
}

// Fallback says why older settings stand in for a file, and what was taken out of them.
type Fallback struct {
	Rejection error
	NoPermits bool // some, at least
	NoAPI     bool
}

// Withdraw gives the settings without the permits and the token that the rejected file at path no longer
// plainly grants, since the edit may have meant to end them.
func (f *Fallback) Withdraw(from *Config, path string) *Config {
	c, granted := *from, &Config{}
	entries, _ := parse(regularText(path)) // what cannot be read grants nothing
	if _, err := granted.takePermits(entries); err != nil {
		granted = &Config{}
	}
	withdrawn := func(old guard.Permit) bool {
		return !slices.ContainsFunc(granted.Geofence.Permits, func(p guard.Permit) bool { return reflect.DeepEqual(p, old) })
	}
	if slices.ContainsFunc(c.Geofence.Permits, withdrawn) {
		c.Geofence.Permits, f.NoPermits = slices.DeleteFunc(slices.Clone(c.Geofence.Permits), withdrawn), true
	}
	legible := legibleLines(path)
	listen, given := legible["listen"]
	if !given {
		listen = Default("").HTTP.Listen
	}
	if c.HTTP.Listen != "" && (legible["token"] != c.HTTP.Token || c.HTTP.Token != "" && listen != c.HTTP.Listen) {
		c.HTTP, f.NoAPI = HTTP{}, true
	}
	return &c
}

// legibleLines reads each line of a file by itself, and gives the texts by the last part of their keys.
// A key that is given twice has the values joined, and so matches neither.
func legibleLines(path string) map[string]string {
	values := map[string]string{}
	for line := range strings.Lines(string(regularText(path))) {
		entries, _ := parse([]byte(line))
		for _, e := range entries {
			if value, isText := e.value.(string); isText {
				values[e.key[strings.LastIndex(e.key, ".")+1:]] += value
			}
		}
	}
	return values
}

// regularText is as much of a file as can be read without waiting, as a pipe would make it.
func regularText(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	data, _ := readFile(path)
	text, _ := decodeText(data)
	return text
}
