package nativefence

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
)

// The MAV_CMD of each kind of fence item.
const (
	returnPoint = 5000 + iota
	inclusionVertex
	exclusionVertex
	inclusionCircle
	exclusionCircle
	homeCircle
)

// shape is the items of one polygon, or one item of another kind.
type shape []wire.MissionItemInt

func (s shape) isPolygon() bool {
	return s[0].Command == inclusionVertex || s[0].Command == exclusionVertex
}

func (s shape) isCircle() bool { return s[0].Command >= inclusionCircle && s[0].Command <= homeCircle }

// fingerprint covers only the fields that both firmwares give back unchanged.
func (s shape) fingerprint() string {
	var text []byte
	for _, item := range s {
		text = fmt.Appendf(text, "%d %g %d %d\n", item.Command, item.Params[0], item.X, item.Y)
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}

// fingerprints are sorted, as the order of shapes means nothing.
func fingerprints(shapes []shape) (all []string) {
	for _, s := range shapes {
		all = append(all, s.fingerprint())
	}
	slices.Sort(all)
	return all
}

// split cuts a fence into shapes. Every item ends up in one, even if malformed.
func split(items []wire.MissionItemInt) (shapes []shape) {
	for len(items) > 0 {
		first, n := items[0], 1
		for shape(items).isPolygon() && n < len(items) && float32(n) < first.Params[0] &&
			items[n].Command == first.Command && items[n].Params[0] == first.Params[0] {
			n++
		}
		shapes, items = append(shapes, items[:n]), items[n:]
	}
	return shapes
}

// join lists circles last, as PX4 may misread a polygon that follows one.
func join(shapes []shape) []wire.MissionItemInt {
	var items, circles []wire.MissionItemInt
	for _, s := range shapes {
		if s.isCircle() {
			circles = append(circles, s...)
		} else {
			items = append(items, s...)
		}
	}
	return append(items, circles...)
}

// exclusion turns an open ring into a polygon, or says why an autopilot would misread it.
func exclusion(ring []geofence.Point) (shape, error) {
	var s shape
	for _, p := range ring {
		// Whole turns are taken off, as a ring may lie entirely past ±180°.
		lng := p.Lng - 360*math.Floor((ring[0].Lng+180)/360)
		if math.Abs(lng) > 180 || math.Abs(p.Lat) >= 90 {
			return nil, errors.New("it crosses the antimeridian")
		}
		s = append(s, wire.MissionItemInt{Command: exclusionVertex, X: int32(math.Round(p.Lat * 1e7)), Y: int32(math.Round(lng * 1e7))})
	}
	if s = slices.Compact(s); len(s) > 1 && s[0] == s[len(s)-1] {
		s = s[:len(s)-1]
	}
	if len(s) < 3 {
		return nil, errors.New("it has under 3 distinct vertices")
	}
	grid := make([]geofence.GridPoint, len(s))
	for i := range s {
		grid[i], s[i].Params[0] = geofence.GridPoint{X: int64(s[i].Y), Y: int64(s[i].X)}, float32(len(s))
	}
	if len(s) > 3 && !geofence.IsSimple(grid) { // a flat triangle does no harm
		return nil, errors.New("its ring crosses itself")
	}
	return s, nil
}

func (s shape) ring() (ring []geofence.Point) {
	for _, item := range s {
		ring = append(ring, geofence.Point{Lat: float64(item.X) / 1e7, Lng: float64(item.Y) / 1e7})
	}
	return ring
}
