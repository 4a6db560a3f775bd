package guard

import (
	"math"

	"skyagent/internal/geofence"
)

const maxWayOutM = 500_000

var compass = [...]string{"N", "NE", "E", "SE", "S", "SW", "W", "NW"}

// WayOut is the compass point that leaves all zones soonest.
type WayOut struct {
	Direction string // "" if there is none in reach
	DistanceM float64

	north, east float64
}

// wayOut searches outwards, ring by ring. The nearest edge would not do: it may
// be a seam, or lead into the next zone.
func (a *airspace) wayOut(here geofence.Point) (best WayOut) {
	for inner, outer := 0.0, 4.0; best.Direction == "" && inner < maxWayOutM; inner, outer = outer, outer*1.2 {
		for i, direction := range compass {
			east, north := math.Sincos(float64(i) * math.Pi / 4)
			c := course{here, north, east}
			if _, inside := a.forbidden(c.at(outer)); inside {
				continue
			}
			if distanceM := a.edgeBetween(c, inner, outer); best.Direction == "" || distanceM < best.DistanceM {
				best = WayOut{direction, distanceM, north, east}
			}
		}
	}
	return best
}

func (a *airspace) edgeBetween(c course, insideM, outsideM float64) float64 {
	for range 10 {
		middle := (insideM + outsideM) / 2
		if _, inside := a.forbidden(c.at(middle)); inside {
			insideM = middle
		} else {
			outsideM = middle
		}
	}
	return outsideM
}

// leaving reports whether the velocity leads out, by the way out or one not much longer.
func (a *airspace) leaving(e *envelope, way WayOut) bool {
	if !e.moving {
		return false
	}
	_, stillInside := a.forbidden(e.at(3*way.DistanceM + 1))
	return !stillInside || e.north*way.north+e.east*way.east > 0.5
}
