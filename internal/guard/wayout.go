package guard

import (
	"math"

	"skyagent/internal/geofence"
)

const maxWayOutM = 500_000

var compass = [...]string{"N", "NE", "E", "SE", "S", "SW", "W", "NW"}

// Down is the one way out that is no compass point. A climb is never offered: the way back would be through the zone.
const Down = "DOWN"

// lowestM is the least height above the ground to which a way out may lead.
const lowestM = 5

// WayOut is the direction that leaves all zones soonest.
type WayOut struct {
	Direction string // "" if there is none in reach
	DistanceM float64

	// Both ways, whichever is given.
	north, east, sideM float64
	descends           bool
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
				best = WayOut{direction, distanceM, north, east, distanceM, false}
			}
		}
	}
	downM := a.wayDown()
	if best.descends = !math.IsInf(downM, 1); best.descends && (best.Direction == "" || downM < best.DistanceM) {
		best.Direction, best.DistanceM = Down, downM
	}
	return best
}

// wayDown is the descent to under every floor here. It is infinite if that would end too near the ground.
func (a *airspace) wayDown() (downM float64) {
	const pastM = 0.1
	now := a.height
	defer func() { a.height = now }()
	for now.Ground.Known && downM <= now.Ground.Low-lowestM {
		a.height = now.Raised(-downM)
		zone, inside := a.index.Containing(a.here, a.skip)
		if !inside {
			return downM
		}
		downM += a.index.Rules(zone).Depth(&a.height) + a.reach.upM + pastM
	}
	return math.Inf(1)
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
	_, stillInside := a.forbidden(e.at(3*way.sideM + 1))
	return !stillInside || e.north*way.north+e.east*way.east > 0.5
}
