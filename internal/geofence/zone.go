// Package geofence holds no-fly zones, their rules and geometry, and an immutable
// index over them. It does no I/O and reads no clock.
//
// Edges are straight in latitude and longitude and take the short way round.
// Inside is even-odd unless a zone is Filled, and the boundary is inside. A ring that circles the
// globe encloses the nearer pole. Distances are metres on WGS84.
package geofence

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// maxLng admits longitudes one whole turn past the antimeridian.
const maxLng = 540

// Point is a position in degrees.
type Point struct{ Lat, Lng float64 }

// Zone is one outline: a piece, or a whole zone from a file.
type Zone struct {
	ID     string // polygon_id: NAME, or NAME#k for one piece of NAME
	ZoneID uint64
	Ring   []Point   // open or closed, in either winding
	Holes  [][]Point // only zones from files have any
	// Filled is how a file means it: the ring covers all that it winds round, however often, less the holes.
	Filled bool
	Rules  *Rules // nil holds at every height, always
}

// Name returns the zone that a piece belongs to: NAME for NAME#k, where k is
// a number, and otherwise the id itself.
func Name(id string) string {
	end := len(id)
	for end > 0 && id[end-1] >= '0' && id[end-1] <= '9' {
		end--
	}
	if name, ok := strings.CutSuffix(id[:end], "#"); ok && name != "" && end < len(id) {
		return name
	}
	return id
}

// Validate says why a ring is unusable, or returns nil.
func Validate(ring []Point) error {
	if len(ring) < 3 {
		return fmt.Errorf("%d vertices: a zone needs at least 3", len(ring))
	}
	var lng float64
	for i, p := range ring {
		switch {
		case math.IsNaN(p.Lat) || math.IsNaN(p.Lng) || math.IsInf(p.Lat, 0) || math.IsInf(p.Lng, 0):
			return fmt.Errorf("vertex %d is not finite", i+1)
		case math.Abs(p.Lat) > 90:
			return fmt.Errorf("vertex %d: latitude %g is out of range", i+1, p.Lat)
		case math.Abs(p.Lng) > maxLng:
			return fmt.Errorf("vertex %d: longitude %g is out of range", i+1, p.Lng)
		}
		if lng = lngNear(p.Lng, lng); math.Abs(lng) > maxLng {
			return errors.New("the ring winds round the globe more than once")
		}
	}
	if !hasThreeDistinct(ring) {
		return errors.New("fewer than 3 distinct vertices")
	}
	return nil
}

func hasThreeDistinct(ring []Point) bool {
	same := func(a, b Point) bool { return a.Lat == b.Lat && lngNear(a.Lng, b.Lng) == b.Lng }
	first, second := ring[0], ring[0]
	for _, p := range ring[1:] {
		switch {
		case same(p, first):
		case second == first:
			second = p
		case !same(p, second):
			return true
		}
	}
	return false
}

// lngNear returns the longitude equal to lng that is within 180° of ref.
func lngNear(lng, ref float64) float64 {
	if math.Abs(lng-ref) <= 180 {
		return lng
	}
	return lng - 360*math.Round((lng-ref)/360)
}

func (p Point) normalised() Point { return Point{p.Lat, lngNear(p.Lng, 0)} }

// appendPlanar appends ring as an open ring whose longitudes never jump,
// starting near refLng, so that plane geometry applies to it.
func appendPlanar(dst, ring []Point, refLng float64) []Point {
	start, lng, latSum := len(dst), refLng, 0.0
	for _, p := range ring {
		lng = lngNear(p.Lng, lng)
		latSum += p.Lat
		dst = append(dst, Point{p.Lat, lng})
	}
	first := dst[start]
	if end := lngNear(first.Lng, lng); end != first.Lng {
		pole := math.Copysign(90, latSum)
		return append(dst, Point{first.Lat, end}, Point{pole, end}, Point{pole, first.Lng})
	}
	if dst[len(dst)-1] == first {
		return dst[:len(dst)-1]
	}
	return dst
}

// Planar returns a valid ring as an open one whose longitudes never jump,
// starting near refLng, so that plane geometry gives the index's answers.
func Planar(ring []Point, refLng float64) []Point { return appendPlanar(nil, ring, refLng) }
