package guard

import (
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

const (
	// creepM is how far an aircraft may drift into the error margin, at any speed.
	creepM = 1.5
	// gustM is the most ground that an autopilot loses to a gust before it wins it back.
	gustM = 4.0
	// targetSlackM is the noise in the distance from a hovering aircraft to its target.
	targetSlackM = 0.5
	// resumedM is how far along its leg a mission that was held is followed.
	resumedM = 100.0
)

// goesDeeper judges an aircraft that is inside. One that stands still there is
// left its sticks if it was held before, or if the GPS may have put it there.
func (f *enforcer) goesDeeper(in Input, zone string, e *envelope, way WayOut) bool {
	if !e.moving && f.find(zone) == nil && glitchedLately(in) {
		f.meet(zone)
	}
	if way.descends && e.climbing && e.riseM < 0 {
		return false
	}
	return (e.moving || e.climbing && len(f.space.column) > 0 || f.find(zone) == nil) && !f.guarded.leaving(e, way)
}

// threat returns the zone that an aircraft outside them all will enter unless it is stopped now.
func (f *enforcer) threat(v *vehicle.State, frame *vehicle.Airframe, e *envelope) (zone string, ok bool) {
	if frame.Orbits && v.Mode == frame.Hold && f.circlesSafely(v, frame, e) || f.gusted(v, frame, e) {
		return "", false
	}
	if v.Mode == frame.Hold && !frame.Orbits && !frame.GoTos && !frame.HoldObeysSticks && f.steady.slowing() {
		return "", false // someone else has begun the hold
	}
	if number, ok := f.guarded.threat(e); ok && !f.intent.staysOut(&f.guarded, e.runM+closingM) {
		return f.space.name(number), true
	}
	if number, ok := f.intent.threat(&f.guarded, e); ok {
		return f.space.name(number), true
	}
	if frame.Orbits {
		return "", false
	}
	hereM, nearest := f.guarded.clearance(e.from, e.errorM+creepM)
	if nearest >= 0 && !f.nearZone && f.space.index.Rules(nearest) != nil {
		f.creepFromM = 0 // it may have been above or below until now, and the aircraft no further from it
	}
	f.nearZone = nearest >= 0
	if f.creepFromM = max(f.creepFromM, hereM); nearest >= 0 && hereM < max(f.creepFromM-creepM, f.creepFromM/2) {
		return f.space.name(nearest), true
	}
	// A mode that is resumed is held as soon as it shows where it is going, which saves the room left.
	if f.resumed(v, frame) && (v.HasTarget || e.moving) {
		to := e.at(resumedM)
		if v.HasTarget {
			to = v.Target
		}
		if hit, ok := f.space.index.FirstAlong(e.from, to, f.guarded.skip); ok && hit.DistanceM < resumedM {
			return f.space.name(hit.Zone), f.find(f.space.name(hit.Zone)) != nil
		}
	}
	return "", false
}

// passesFirst reports whether a zone that has yet to begin is too near to stop for, and will be behind the aircraft when it does.
func (f *enforcer) passesFirst(v *vehicle.State, e *envelope, zone string) bool {
	a := f.space
	if !a.index.HasTimes() || f.threats.count > 0 {
		return false
	}
	alone := f.only(zone)
	hit, tooNear := a.index.FirstAlong(e.from, e.at(e.runM+e.orbitM), alone.skip)
	if !tooNear {
		return false
	}
	wait, _ := a.index.Rules(hit.Zone).Wait(a.utc, holdLead, a.here)
	flownM := speedOf(&v.Fix) * wait.Seconds()
	_, inside := a.index.Containing(e.at(flownM), alone.skip)
	return flownM > hit.DistanceM && !inside
}

// gusted reports whether the autopilot is itself undoing a slow drift, towards a place with more room.
func (f *enforcer) gusted(v *vehicle.State, frame *vehicle.Airframe, e *envelope) bool {
	fromM := f.gustFromM
	if f.gustFromM = 0; !v.HasTarget || !frame.Automatic(v.Mode) || speedOf(&v.Fix) > movingOnMS {
		return false
	}
	hereM, near := f.guarded.clearance(e.from, e.runM+e.errorM)
	if near < 0 {
		return false
	}
	thereM, _ := f.guarded.clearance(v.Target, hereM+1)
	if _, crosses := f.space.index.FirstAlong(e.from, v.Target, f.guarded.skip); crosses || thereM <= hereM-targetSlackM {
		return false
	}
	f.gustFromM = max(fromM, hereM)
	return hereM > max(f.gustFromM-gustM, f.gustFromM/3)
}

// resumed reports whether an automatic mode has followed a hold.
func (f *enforcer) resumed(v *vehicle.State, frame *vehicle.Airframe) bool {
	return frame.Automatic(v.Mode) && slices.ContainsFunc(f.encounters, func(e Encounter) bool { return e.Holds > 0 })
}

// sentAway reports whether a plane that was held is leaving that zone. It may
// still point at it, and a new circle there would be worse than the old.
func (f *enforcer) sentAway(v *vehicle.State, frame *vehicle.Airframe, e *envelope, zone string) bool {
	return frame.Orbits && f.resumed(v, frame) && f.find(zone) != nil && f.boundAway(v, e, zone)
}

// boundAway reports whether the way to the target leaves a zone alone, and ends
// with room to circle and no less room to be held than there is here.
func (f *enforcer) boundAway(v *vehicle.State, e *envelope, zone string) bool {
	if !v.HasTarget {
		return false
	}
	alone, here := f.only(zone), v.Fix.Place()
	hereM, _ := alone.clearance(here, e.orbitM+e.runM+e.errorM)
	needM := max(hereM, e.circleM)
	roomM, _ := alone.clearance(v.Target, needM)
	return roomM >= needM && alone.lineIsClear(here, v.Target, 0, 2*e.orbitM)
}

// circlesSafely tells a plane's own hold from a go-to, and from a circle that cuts a zone.
func (f *enforcer) circlesSafely(v *vehicle.State, frame *vehicle.Airframe, e *envelope) bool {
	if !v.HasTarget {
		return !frame.GoTos
	}
	roomM, _ := f.guarded.clearance(v.Target, e.circleM)
	return roomM >= e.circleM && geofence.Distance(e.from, v.Target) <= e.orbitM+e.runM && !f.intent.overflies()
}
