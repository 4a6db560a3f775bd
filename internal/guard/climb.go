package guard

import (
	"math"

	"skyagent/internal/vehicle"
)

const (
	// A height that wanders by less than this is no climb or descent.
	wanderM, planeWanderM = 2.0, 5.0
	// lastGapM is kept from a floor or ceiling that the ground, or the doubt about it, brings nearer.
	lastGapM = 1.0
)

// heightWatch remembers the lowest that the aircraft has been since it came within the margin
// of a floor, and the highest since that of a ceiling.
type heightWatch struct {
	set         bool
	lowM, highM float64
}

// guards reports whether a layer is above or below the aircraft, and gets commands.
func (f *enforcer) guards(l layer) bool { return l.inForce && l.gapM != 0 && !f.lapsed(l.zone) }

// left is the gap to a layer once the aircraft has stopped.
func (l layer) left(e *envelope) float64 { return math.Copysign(1, l.gapM) * (l.gapM - e.riseM) }

// climbThreat returns a zone into whose margin the aircraft climbs or descends, however slowly.
func (f *enforcer) climbThreat(v *vehicle.State, frame *vehicle.Airframe, e *envelope) (zone string, ok bool) {
	altM, slackM, before := v.Fix.AltMSL, wanderM, f.heights
	if f.heights = (heightWatch{true, altM, altM}); !before.set {
		before = f.heights
	}
	if frame.Orbits {
		slackM = planeWanderM
	} else if f.resumed(v, frame) && !f.ordering {
		slackM /= 3 // each hold uses up room
	}
	for _, l := range f.space.column {
		if !f.guards(l) || l.left(e) > max(f.settings.HeightMarginM, 2*wanderM) {
			continue
		}
		gainedM := altM + e.riseM - before.lowM
		if l.gapM > 0 {
			f.heights.lowM = min(before.lowM, altM)
		} else {
			f.heights.highM, gainedM = max(before.highM, altM), before.highM-altM-e.riseM
		}
		if gainedM > slackM && frame.Flies {
			zone, ok = f.space.name(l.zone), true
		}
	}
	return zone, ok
}

// groundThreat returns a zone above or below that the aircraft may be in by the place where it would stop.
func (f *enforcer) groundThreat(in Input, e *envelope) (zone string, ok bool) {
	if len(f.space.column) == 0 || !e.moving && !e.climbing {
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
	for _, l := range f.space.column {
		if l.inForce && e.climbing && l.gapM*e.riseM > 0 && l.left(e) <= f.settings.HeightMarginM && f.space.name(l.zone) == zone {
			return true
		}
	}
	return false
}
