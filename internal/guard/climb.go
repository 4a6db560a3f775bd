package guard

import (
	"math"
	"slices"

	"skyagent/internal/vehicle"
)

const (
	// A height that wanders by less than this is no climb or descent.
	wanderM, planeWanderM = 2.0, 5.0
	// lastGapM is kept from a floor or ceiling that the ground, or the doubt about it, brings nearer.
	lastGapM = 1.0
)

// heightWatch follows the altitude, and the height above the ground.
type heightWatch struct {
	set         bool
	sea, ground extremes
}

// extremes are the lowest that the aircraft has been since it came within the margin of a floor,
// and the highest since that of a ceiling.
type extremes struct {
	lowM, highM float64
	lastM       [2]float64
}

func (x *extremes) note(metres float64, nearFloor, nearCeiling bool) {
	median := max(min(x.lastM[0], x.lastM[1]), min(max(x.lastM[0], x.lastM[1]), metres)) // so that one fix sets no extreme
	if x.lastM = [2]float64{metres, x.lastM[0]}; !nearFloor || median < x.lowM {
		x.lowM = median
	}
	if !nearCeiling || median > x.highM {
		x.highM = median
	}
}

// gained is how far a height is from the extreme, towards a layer.
func (x *extremes) gained(metres float64, l layer) float64 {
	if l.gapM > 0 {
		return metres - x.lowM
	}
	return x.highM - metres
}

// guards reports whether a layer is above or below the aircraft, and gets commands.
func (f *enforcer) guards(l layer) bool { return l.soon() && l.gapM != 0 && !f.lapsed(l.zone) }

// climbThreat returns a zone into whose margin the aircraft climbs or descends, however slowly.
// To follow the ground is neither, for a limit that follows it too.
func (f *enforcer) climbThreat(in Input, frame *vehicle.Airframe, e *envelope) (zone string, ok bool) {
	a, w, slackM := f.space, &f.heights, wanderM
	if w.set = w.set && len(a.column) > 0; len(a.column) == 0 || !frame.Flies {
		return "", false
	}
	altM, overM := in.Vehicle.Fix.AltMSL, a.height.Ground.Middle()
	if !w.set {
		*w = heightWatch{true, extremes{altM, altM, [2]float64{altM, altM}}, extremes{overM, overM, [2]float64{overM, overM}}}
	}
	if frame.Orbits {
		slackM = planeWanderM
	} else if f.resumed(in.Vehicle, frame) && !f.ordering {
		slackM /= 3 // each hold uses up room
	}
	var nearFloor, nearCeiling bool
	for _, l := range a.column {
		if !f.guards(l) || l.left(e.riseM) > max(f.settings.HeightMarginM, 2*wanderM) {
			continue
		}
		nearFloor, nearCeiling = nearFloor || l.gapM > 0, nearCeiling || l.gapM < 0
		if w.sea.gained(altM+e.riseM, l) > slackM && (!l.byGround() || w.ground.gained(overM+e.riseM-a.groundRise(in, e.at(e.runM)), l) > slackM) {
			zone, ok = a.name(l.zone), true
		}
	}
	w.sea.note(altM, nearFloor, nearCeiling)
	w.ground.note(overM, nearFloor, nearCeiling)
	return zone, ok
}

// groundThreat returns a zone above or below that the aircraft may be in by the place where it would stop.
func (f *enforcer) groundThreat(in Input, frame *vehicle.Airframe, e *envelope) (zone string, ok bool) {
	if len(f.space.column) == 0 || !frame.Flies || !e.moving && !e.climbing {
		return "", false
	}
	there, _ := in.Vehicle.Height(e.at(e.runM), e.orbitM, in.Terrain)
	there = there.Raised(e.riseM)
	for _, l := range f.space.column {
		if gapM := math.Copysign(1, l.gapM) * l.rules.Gap(&there); f.guards(l) && gapM < min(lastGapM, math.Abs(l.gapM)) {
			return f.space.name(l.zone), true
		}
	}
	return "", false
}

// runsInto reports whether the aircraft climbs or descends at one zone, with little room left.
func (f *enforcer) runsInto(zone string, e *envelope) bool {
	return e.climbing && slices.ContainsFunc(f.space.column, func(l layer) bool {
		return l.soon() && l.gapM*e.riseM > 0 && l.left(e.riseM) <= f.settings.HeightMarginM && f.space.name(l.zone) == zone
	})
}
