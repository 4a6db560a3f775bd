package terrain

import (
	"cmp"
	"fmt"
	"sync/atomic"

	"skyagent/internal/geofence"
)

const (
	// keptM is over a minute of flight at 50 m/s, beyond the widest question.
	keptM = 5000
	// neededM is how near a missing tile must be to matter. Tiles of open sea do not exist.
	neededM = 100
	// maxColumns each way bounds the memory beyond 70 degrees, where patches are narrow.
	maxColumns = 4
)

// Nearby is a geofence.Terrain that answers from memory, with no lock, and knows only what Load has read.
type Nearby struct {
	folder  folder
	patches atomic.Pointer[map[corner]*patch] // replaced, never changed
}

// NewNearby does no I/O.
func NewNearby(dir string) *Nearby {
	n := &Nearby{folder: folder{dir: dir}}
	n.patches.Store(&map[corner]*patch{})
	return n
}

// Ground implements geofence.Terrain.
func (n *Nearby) Ground(p geofence.Point, radiusM float64) geofence.Span {
	patches := *n.patches.Load()
	return ground(p, radiusM, func(c corner) *patch { return patches[c] })
}

// Load keeps the ground round the places, and forgets the rest. It says what is wrong with the folder, or
// with the ground at one of them. What was read outlives its file. Only one goroutine may call it.
func (n *Nearby) Load(places ...geofence.Point) error {
	if len(places) == 0 {
		return n.folder.list()
	}
	var listed bool
	var listErr, problem error
	type found struct {
		tile
		err error
	}
	tiles := map[corner]found{}
	find := func(c corner) (tile, error) {
		f, ok := tiles[c]
		if !ok {
			if f.tile, f.err = n.folder.tile(c); f.err != nil && !listed {
				listed, listErr = true, n.folder.list()
				f.tile, f.err = n.folder.tile(c)
			}
			tiles[c] = f
		}
		return f.tile, f.err
	}
	old, next := *n.patches.Load(), map[corner]*patch{}
	faults := map[corner]error{}
	for _, at := range places {
		for _, c := range patchesKept(at) {
			p := cmp.Or(next[c], old[c])
			t, err := find(c.tile())
			if err == nil && (p == nil || p.from != t) {
				var fresh *patch
				fresh, err = t.read(c)
				p = cmp.Or(fresh, p)
			}
			next[c], faults[c] = p, err
		}
	}
	n.patches.Store(&next)
	for _, at := range places {
		if !ground(at, neededM, func(c corner) *patch { problem = cmp.Or(problem, faults[c]); return next[c] }).Known && problem == nil {
			problem = fmt.Errorf("the tiles in %s have a void near %.3f, %.3f", n.folder.dir, at.Lat, at.Lng)
		}
	}
	return cmp.Or(listErr, problem)
}

func patchesKept(at geofence.Point) (corners []corner) {
	b, ok := boxRound(at, keptM)
	if !ok {
		return nil
	}
	b = b.divided(patchSeconds)
	middle := floorDiv(b.west+b.east, 2)
	for south := b.south; south <= b.north; south++ {
		for west := max(b.west, middle-maxColumns); west <= min(b.east, middle+maxColumns); west++ {
			corners = append(corners, patchAt(south, west))
		}
	}
	return corners
}
