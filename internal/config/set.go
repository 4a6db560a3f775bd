package config

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// Set is several configs, by their absolute paths.
type Set map[string]*Config

// LoadAll loads the configs of some folders, passing over whatever is not one.
func LoadAll(dirs ...string) Set {
	set := Set{}
	for _, dir := range dirs {
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			path, err := filepath.Abs(filepath.Join(dir, entry.Name()))
			if err != nil || filepath.Ext(path) != ".toml" {
				continue
			}
			if cfg, err := Load(path); err == nil {
				set[path] = cfg
			}
		}
	}
	return set
}

// Paths are in order.
func (s Set) Paths() []string { return slices.Sorted(maps.Keys(s)) }

// Find gives the path of the first config that matches, or "".
func (s Set) Find(matches func(*Config) bool) string {
	for _, path := range s.Paths() {
		if matches(s[path]) {
			return path
		}
	}
	return ""
}
