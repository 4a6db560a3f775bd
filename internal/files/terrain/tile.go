// Package terrain reads the height of the ground from a folder of SRTM .hgt tiles.
package terrain

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"skyagent/internal/platform/words"
)

// corner is the south-west one of a tile in degrees, or of a patch in patches.
type corner struct{ south, west int }

func (c corner) fileName() string {
	ns, ew := 'N', 'E'
	if c.south < 0 {
		ns, c.south = 'S', -c.south
	}
	if c.west < 0 {
		ew, c.west = 'W', -c.west
	}
	return fmt.Sprintf("%c%02d%c%03d.hgt", ns, c.south, ew, c.west)
}

var tileName = regexp.MustCompile(`^([ns])(\d\d)([ew])(\d\d\d)(\..*)?\.(hgt|zip|gz|bz2|xz)$`)

func packed(path string) bool { return !strings.EqualFold(filepath.Ext(path), ".hgt") }

// folder is a listing of the tiles.
type folder struct {
	dir   string
	paths map[corner]string
}

func (f *folder) list() error {
	f.paths = map[corner]string{}
	entries, err := os.ReadDir(f.dir)
	if err != nil {
		return fmt.Errorf("terrain_dir cannot be read: %w", err)
	}
	for _, entry := range entries {
		parts := tileName.FindStringSubmatch(strings.ToLower(entry.Name()))
		if parts == nil {
			continue
		}
		var c corner
		if c.south, _ = strconv.Atoi(parts[2]); parts[1] == "s" {
			c.south = -c.south
		}
		if c.west, _ = strconv.Atoi(parts[4]); parts[3] == "w" {
			c.west = -c.west
		}
		if other, ok := f.paths[c]; !ok || packed(other) {
			f.paths[c] = filepath.Join(f.dir, entry.Name())
		}
	}
	if len(f.paths) == 0 {
		return fmt.Errorf("%s holds no terrain: put SRTM tiles, named like N60E024.hgt, directly in it", f.dir)
	}
	return nil
}

// tile is one version of a file: rows from north to south, of big-endian int16 metres from west to east.
// Its outer posts lie on the whole degrees, and are its neighbours' too.
type tile struct {
	path     string
	cells    int // along a side, which has one post more
	modified int64
}

func (f *folder) tile(c corner) (tile, error) {
	path, ok := f.paths[c]
	if !ok {
		return tile{}, fmt.Errorf("%s has no tile %s", f.dir, c.fileName())
	}
	if packed(path) {
		return tile{}, fmt.Errorf("%s is compressed: unpack it to %s", path, c.fileName())
	}
	info, err := os.Stat(path)
	if err != nil {
		return tile{}, err
	}
	for _, cells := range []int{1200, 3600} {
		if info.Size() == int64(2*(cells+1)*(cells+1)) {
			return tile{path, cells, info.ModTime().UnixNano()}, nil
		}
	}
	return tile{}, fmt.Errorf("%s has %s, and an SRTM tile has 2884802 or 25934402: unpack it if it is compressed, or else copy it again", path, words.Count(info.Size(), "byte"))
}
