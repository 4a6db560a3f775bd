package config

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"skyagent/internal/platform/durable"
)

const maxFileSize = 1 << 20

// Load reads and checks a file. Every failure is an *Error. Paths come back
// absolute, taken from the file's folder.
func Load(path string) (*Config, error) {
	c, err := load(path)
	if err == nil {
		return c, nil
	}
	fault, ok := errors.AsType[*Error](err)
	if !ok {
		fault = &Error{Message: err.Error()}
	}
	fault.File = path
	return nil, fault
}

func load(path string) (*Config, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	if err := checkWhole(data, path); err != nil {
		return nil, err
	}
	return decode(data, path)
}

func decode(data []byte, path string) (*Config, error) {
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	entries, err := parse(data)
	if err != nil {
		return nil, err
	}
	c := Default("")
	c.File = filepath.Join(dir, filepath.Base(path))
	if entries, err = c.takePermits(entries); err != nil {
		return nil, err
	}
	if entries, err = c.takeFiles(entries, dir); err != nil {
		return nil, err
	}
	lines, err := c.apply(entries)
	if err != nil {
		return nil, err
	}
	c.derive(lines, dir)
	if fault, ok := errors.AsType[*Error](c.Validate()); ok {
		fault.Line = lines[fault.Key]
		if fault.Line == 0 && fault.Key == "chain.rpc" {
			fault.Line = lines["chain.cluster"]
		}
		fault.Line = max(fault.Line, 1)
		return nil, fault
	}
	return c, nil
}

func readFile(path string) ([]byte, error) {
	data, err := durable.ReadUpTo(path, maxFileSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, errors.New("no such file: check the name, or write one with 'skyagent init --serial SERIAL'")
	case errors.Is(err, fs.ErrPermission):
		return nil, &Error{Message: "permission denied: run as its owner, or with sudo; the service reads it as the group skyagent", Cause: fs.ErrPermission}
	case len(data) > maxFileSize:
		return nil, errors.New("is over 1 MB, so it is no config: check the name")
	}
	return data, err
}

// apply sets each entry's field, and returns the line of each key.
func (c *Config) apply(entries []entry) (map[string]int, error) {
	fields := map[string]any{}
	for _, s := range c.settings() {
		fields[s.key] = s.field
	}
	lines := map[string]int{}
	for _, e := range entries {
		key := e.key
		if key == "allow_mainnet" {
			key = "chain.allow_mainnet"
		}
		field, known := fields[key]
		_, isTable := e.value.(map[string]any)
		switch {
		case isTable && isTableName(key):
			continue
		case !known:
			return nil, &Error{Line: e.line, Message: describeUnknown(key, isTable)}
		case lines[key] != 0:
			return nil, &Error{Line: e.line, Key: key, Message: "is given twice: keep one"}
		}
		if err := assign(field, e.value); err != nil {
			return nil, &Error{Line: e.line, Key: key, Message: err.Error()}
		}
		lines[key] = e.line
	}
	return lines, nil
}

// derive fills in the defaults that follow from other keys.
func (c *Config) derive(lines map[string]int, dir string) {
	if lines["state_dir"] == 0 {
		c.StateDir = Default(c.Serial).StateDir
	}
	c.StateDir = resolve(dir, c.StateDir)
	if lines["keypair"] == 0 {
		c.Keypair = filepath.Join(c.StateDir, KeyFileName)
	}
	c.Keypair = resolve(dir, c.Keypair)
	if c.Geofence.TerrainDir != "" {
		c.Geofence.TerrainDir = resolve(dir, c.Geofence.TerrainDir)
	}
	if c.MAVLink.SigningKeyFile != "" {
		c.MAVLink.SigningKeyFile = resolve(dir, c.MAVLink.SigningKeyFile)
	}
	if lines["chain.rpc"] == 0 {
		c.Chain.RPC = DefaultRPC(c.Chain.Cluster)
	}
	c.Log.AccountIntervalSet = lines["log.account_interval"] != 0
}

// resolve leaves a path that Validate will refuse as it is.
func resolve(dir, path string) string {
	if path == "" || filepath.IsAbs(path) || strings.HasPrefix(path, "~") {
		return path
	}
	return filepath.Join(dir, path)
}
