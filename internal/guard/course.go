package guard

import (
	"cmp"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

const (
	// closingM is how far ahead to look from within the error margin of a zone:
	// a slow, shallow approach gains too little in its stopping distance to show.
	closingM = 25.0

	// orbitHorizonM is how far along a plane's course a conflict is looked for.
	// On a shallow approach the room for an orbit ends long before the edge.
	orbitHorizonM = 10_000.0
	// laterOrbitSlackM keeps noise from promising room that is not there.
	laterOrbitSlackM = 30.0
	// A long course is this much less sure for each metre, up to maxSpreadM.
	courseSpread = 0.02
	maxSpreadM   = 40.0
)

// course is a straight line from a point.
type course struct {
	from        geofence.Point
	north, east float64 // a unit vector
}

func courseOf(fix *vehicle.Fix) course {
	speed := cmp.Or(speedOf(fix), 1)
	return course{fix.Place(), fix.VN / speed, fix.VE / speed}
}

func (c course) at(distanceM float64) geofence.Point {
	return geofence.Offset(c.from, c.north*distanceM, c.east*distanceM)
}

// threat returns the zone that the vehicle will enter unless it is stopped now.
func (a *airspace) threat(e *envelope) (zone int, ok bool) {
	reachM := e.runM + e.orbitM + e.errorM
	hereM, nearest := a.clearance(e.from, reachM)
	if !e.moving || nearest < 0 {
		return 0, false
	}
	if e.orbitM == 0 {
		lengthM := e.runM
		if hereM < e.errorM {
			lengthM = max(lengthM, closingM)
		}
		_, zone, ok = a.conflict(e.course, lengthM, e.errorM, 0, hereM)
		return zone, ok
	}
	if a.orbitFits(e, e.at(e.runM)) {
		return 0, false
	}
	conflictM, zone, ok := a.conflict(e.course, orbitHorizonM, e.errorM, courseSpread, hereM)
	return zone, ok && a.lastChance(e, e.at, conflictM, hereM)
}

func (a *airspace) orbitFits(e *envelope, at geofence.Point) bool {
	roomM, _ := a.clearance(at, e.orbitM+e.errorM)
	return roomM >= e.orbitM+e.errorM
}

// conflict finds where a course first meets a zone, or closes to within widthM
// of one. Keeping its distance hereM, or gaining, is no conflict.
func (a *airspace) conflict(c course, lengthM, widthM, spread, hereM float64) (atM float64, zone int, ok bool) {
	if hit, met := a.index.FirstAlong(c.from, c.at(lengthM+widthM), a.skip); met {
		return hit.DistanceM, hit.Zone, true
	}
	const lookM = 500
	for ; ; atM = min(atM, lengthM) {
		nearM := min(widthM+min(spread*atM, maxSpreadM), hereM-1)
		gapM, zone := a.clearance(c.at(atM), min(lookM, lengthM-atM+widthM+maxSpreadM))
		if zone >= 0 && gapM < nearM {
			return atM, zone, true
		}
		if atM >= lengthM {
			return 0, 0, false
		}
		atM += max(gapM-nearM, widthM/2, spread*atM, 1)
	}
}

// lastChance reports whether a plane that is running out of room must be held now, for a conflict
// along its way. If that is still far, it must only if this is the last place where an orbit fits.
func (a *airspace) lastChance(e *envelope, way func(distanceM float64) geofence.Point, conflictM, hereM float64) bool {
	return conflictM <= e.runM+e.orbitM+e.errorM || hereM >= 0.9*e.orbitM && a.nextRoom(e, way, e.runM, conflictM) >= conflictM
}

// nextRoom is how far along a way an orbit first fits, or toM if none does before that.
func (a *airspace) nextRoom(e *envelope, way func(distanceM float64) geofence.Point, atM, toM float64) float64 {
	needM := e.orbitM + e.errorM + laterOrbitSlackM
	for atM < toM {
		roomM, _ := a.clearance(way(atM), needM)
		if roomM >= needM {
			return atM
		}
		atM += max(needM-roomM, laterOrbitSlackM)
	}
	return toM
}
