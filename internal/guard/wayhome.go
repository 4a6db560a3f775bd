package guard

import (
	"math"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink"
)

// wayHomeIsClear reports whether a return, which flies straight, enters no zone.
// From inside one, it must also be a fairly direct way out.
func (a *airspace) wayHomeIsClear(v *mavlink.State, e *envelope, way WayOut) bool {
	home, needM := geofence.Point{Lat: v.HomeLat, Lng: v.HomeLng}, e.orbitM+e.errorM
	if roomM, _ := a.clearance(home, needM); !v.HasHome || roomM < needM {
		return false
	}
	// It turns for home at the end of its run, which may be short; a plane, to either side.
	end, sideM := e.at(e.runM), 0.75*e.orbitM
	for _, from := range [...]geofence.Point{
		e.from, geofence.Offset(end, -e.east*sideM, e.north*sideM), geofence.Offset(end, e.east*sideM, -e.north*sideM),
	} {
		if !a.lineIsClear(from, home, e.errorM, 2*way.DistanceM+e.runM+sideM) {
			return false
		}
	}
	return true
}

// lineIsClear lets a line that starts inside a zone stay there for graceM.
func (a *airspace) lineIsClear(from, to geofence.Point, widthM, graceM float64) bool {
	north, east := geofence.Displacement(from, to)
	lengthM := max(math.Hypot(north, east), 1)
	line := course{from, north / lengthM, east / lengthM}
	for atM := 0.0; atM <= graceM; atM += max(graceM/100, 1) {
		rest := course{line.at(atM), line.north, line.east}
		if hereM, _ := a.clearance(rest.from, widthM+1); hereM > 0 {
			_, _, met := a.conflict(rest, max(lengthM-atM, 0), widthM, 0, hereM)
			return !met
		}
	}
	return false
}
