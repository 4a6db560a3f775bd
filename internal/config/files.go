package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"skyagent/internal/files/zonefile"
)

// takeFiles reads the zone files, and returns the other entries. A file need not exist: its last good zones may be cached.
func (c *Config) takeFiles(entries []entry, dir string) ([]entry, error) {
	return takeTables(entries, "zones.files", "file with [[zones.files]]", func(table map[string]any) (name string, err error) {
		var spec zonefile.Spec
		for _, name := range slices.Sorted(maps.Keys(table)) {
			switch name {
			case "path":
				if err = assign(&spec.Path, table[name]); err == nil {
					err = checkPath(spec.Path)
				}
			case "where":
				if err = assign(&spec.Where, table[name]); err == nil {
					err = zonefile.CheckWhere(spec.Where)
				}
			default:
				return name, errors.New("unknown key: a file takes path and where; put other keys above it")
			}
			if err != nil {
				return name, fmt.Errorf("%s: %w", name, err)
			}
		}
		if spec.Path == "" {
			return "", errors.New(`path is required: start each file with [[zones.files]], then write path = "FILE"`)
		}
		if spec.Path = resolve(dir, spec.Path); len(spec.Where) == 0 {
			spec.Where = nil
		}
		c.Zones.Files = append(c.Zones.Files, spec)
		return "", nil
	})
}

func appendFiles(text []byte, files []zonefile.Spec) []byte {
	for _, f := range files {
		text = fmt.Appendf(text, "\n[[zones.files]]\npath = %s\nwhere = %s\n", formatValue(&f.Path), formatValue(&f.Where))
	}
	return text
}
