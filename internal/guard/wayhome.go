package guard

import (
	"math"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// wayHomeIsClear reports whether every way that a return might take enters no
// zone. From inside one, each must also be a fairly direct way out.
func (a *airspace) wayHomeIsClear(in Input, frame *vehicle.Airframe, e *envelope, out WayOut) bool {
	ways, widestM := in.Vehicle.WaysHome(frame, in.Plan)
	onTheWay := a.returnReach(in, frame, e, ways)
	atAPlace := onTheWay
	atAPlace.downM, atAPlace.layersByTime = anyHeight, true
	defer a.extend(a.extend(onTheWay))
	// A plane may turn to either side, here and at each place, and circles at the last.
	sideM, needM := 0.75*e.orbitM, e.orbitM+e.errorM
	end := e.at(e.runM - e.aboutTurnM)
	if frame.Orbits {
		// It may first circle here, to climb.
		hereM, _ := a.clearance(e.from, needM)
		if endM, _ := a.clearance(end, needM); min(hereM, endM) < needM {
			return false
		}
		needM += max(widestM-e.circleM, 0)
	}
	if roomM, _ := a.clearance(e.from, e.aboutTurnM); roomM < e.aboutTurnM {
		return false
	}
	for _, way := range ways {
		starts := []geofence.Point{e.from, geofence.Offset(end, -e.east*sideM, e.north*sideM), geofence.Offset(end, e.east*sideM, -e.north*sideM)}
		widthM, graceM := e.errorM, 2*out.sideM
		for _, place := range way {
			a.reach = atAPlace
			if roomM, _ := a.clearance(place, needM); roomM < needM {
				return false
			}
			a.reach = onTheWay
			for _, from := range starts {
				if !a.lineIsClear(from, place, widthM, graceM) {
					return false
				}
			}
			starts, widthM, graceM = []geofence.Point{place}, e.errorM+sideM, 0
		}
	}
	return len(ways) > 0
}

// returnReach takes in every height and time that a return might. Only for one straight home are its heights known.
func (a *airspace) returnReach(in Input, frame *vehicle.Airframe, e *envelope, ways [][]geofence.Point) reach {
	r := reach{upM: anyHeight, downM: anyHeight}
	if climbM, known := in.Vehicle.ReturnClimb(); known && len(ways) == 1 && len(ways[0]) == 1 {
		north, east := geofence.Displacement(e.from, ways[0][0])
		r = a.towards(in, geofence.Offset(e.from, north/2, east/2), math.Hypot(north, east)/2+e.orbitM, climbM)
		// A hold leaves the aircraft at about the margin, and a return that keeps its height comes no nearer.
		r.upM, r.downM = r.upM-min(max(a.settings.HeightMarginM-climbM, 0), a.settings.HeightMarginM/2), r.downM-a.settings.HeightMarginM/2
		if frame.Orbits {
			r.downM = anyHeight
		}
	}
	r.lead, r.layersByHeight = returnLead, true
	return r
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
