package terrain

import (
	"cmp"
	"sync"

	"skyagent/internal/geofence"
)

// Disk is a geofence.Terrain that reads as it is asked, for commands. It is safe for concurrent use.
type Disk struct {
	mu      sync.Mutex
	folder  folder
	patches map[corner]*patch
	err     error
}

// Open fails if the folder has no tiles, or one that is compressed or of a wrong size.
func Open(dir string) (*Disk, error) {
	d := &Disk{folder: folder{dir: dir}, patches: map[corner]*patch{}}
	if err := d.folder.list(); err != nil {
		return nil, err
	}
	for c := range d.folder.paths {
		if _, err := d.folder.tile(c); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// Tiles counts them.
func (d *Disk) Tiles() int { return len(d.folder.paths) }

// Ground implements geofence.Terrain.
func (d *Disk) Ground(p geofence.Point, radiusM float64) geofence.Span {
	d.mu.Lock()
	defer d.mu.Unlock()
	return ground(p, radiusM, d.patch)
}

// Err names the first tile that was needed and was missing or unreadable.
func (d *Disk) Err() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.err
}

func (d *Disk) patch(c corner) *patch {
	const maxPatches = 256
	p, ok := d.patches[c]
	if ok {
		return p
	}
	t, err := d.folder.tile(c.tile())
	if err == nil {
		p, err = t.read(c)
	}
	if len(d.patches) >= maxPatches {
		clear(d.patches)
	}
	d.patches[c], d.err = p, cmp.Or(d.err, err)
	return p
}
