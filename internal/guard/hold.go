package guard

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

const (
	stoppedMS = 0.5
	// movingOnMS is more than a gust gives an aircraft that is holding.
	movingOnMS = 1.5
	// retargetedM is more than a held aircraft's target ever shifts by itself.
	retargetedM = 3.0
	// targetShows and brakingShows are how long after taking a hold each can be seen.
	targetShows  = 600 * time.Millisecond
	brakingShows = 1500 * time.Millisecond
)

// watchHold says Held while that is true, and NOT HELD once it is not. It
// reports whether the hold is still in force.
func (f *enforcer) watchHold(in Input, frame *vehicle.Airframe, out *results) bool {
	o, v := &f.order, in.Vehicle
	e, here, since := &o.approach, v.Fix.Place(), in.Now.Sub(o.takenAt)
	settled := o.stopped || o.failed
	// Until then the target may still be on its way to showing where the hold is.
	placed := o.stopped || o.failed && e.orbitM > 0 && since > 2*targetShows
	arrived := v.HasTarget && geofence.Distance(here, v.Target) <= e.orbitM+e.runM+e.errorM
	// Someone can fly it out of these holds with no change of mode.
	if (frame.GoTos || frame.HoldObeysSticks) && settled && f.climbsOn(in, frame) || frame.GoTos && (placed && o.sentOn(v) || !placed && !arrived && since >= targetShows && f.boundAway(v, e, o.zone)) ||
		frame.HoldObeysSticks && settled && speedOf(&v.Fix) > movingOnMS {
		f.release()
		return false
	}
	if arrived && !placed {
		o.centre = v.Target
	}
	// A go-to can overtake a hold, or follow it, and the mode shows nothing.
	fliesOn := speedOf(&v.Fix) > movingOnMS && !f.steady.slowing() || o.onwardMS(v) > 2*climbMinMS
	if e.orbitM > 0 {
		fliesOn = v.HasTarget && !arrived
	}
	if frame.GoTos && fliesOn && !settled && since >= brakingShows && o.attempts < maxAttempts && mayCommand(in, frame) {
		o.send(in, out)
		return false
	}
	held, lost := f.judgeHold(v, since)
	switch {
	case lost && !o.failed:
		o.failed = true
		out.report(KindFailed, Hold, o.zone, in, failureAlert(o.zone))
	case held && !settled:
		f.changed = true
		out.report(KindStopped, Hold, o.zone, in, stoppedAlert(Hold, o.zone))
	}
	o.stopped = o.stopped || held || o.failed && e.orbitM == 0 && speedOf(&v.Fix) <= stoppedMS
	return true
}

func (f *enforcer) climbsOn(in Input, frame *vehicle.Airframe) bool {
	e := f.envelope(in.Vehicle, frame)
	_, climbs := f.climbThreat(in, frame, &e)
	return climbs
}

// onwardMS is what is left of the climb or descent that the hold must end.
func (o *order) onwardMS(v *vehicle.State) float64 {
	if !o.levels {
		return 0
	}
	return -v.Fix.VD * math.Copysign(1, o.approach.riseM)
}

// sentOn reports whether a new go-to has ended the hold.
func (o *order) sentOn(v *vehicle.State) bool {
	switch {
	case v.HasTarget:
		return geofence.Distance(v.Target, o.centre) > retargetedM
	case o.approach.orbitM > 0:
		return geofence.Distance(v.Fix.Place(), o.centre) > o.approach.orbitM+o.approach.errorM
	}
	return speedOf(&v.Fix) > movingOnMS
}

// judgeHold says neither while the outcome is still open.
func (f *enforcer) judgeHold(v *vehicle.State, since time.Duration) (held, lost bool) {
	o := &f.order
	e, doubtM, space := &o.approach, accuracyOf(&v.Fix), f.guarded
	if _, inside := space.forbidden(v.Fix.Place()); inside && !f.seenOutside {
		space = f.only(o.zone) // another has come to bind here, which no hold could prevent
	}
	if hereM, _ := space.clearance(v.Fix.Place(), doubtM); hereM < doubtM/2 || f.space.closesOn(o.zone) {
		return false, true
	}
	closingMS := max(v.Fix.VN*e.north+v.Fix.VE*e.east, o.onwardMS(v))
	if e.orbitM == 0 {
		held = closingMS <= stoppedMS && speedOf(&v.Fix) <= 2*stoppedMS
		if o.stopped { // the wind, or a stick that the mode obeys, may still carry it in
			now := f.envelope(v, v.Airframe())
			_, threatened := space.threat(&now)
			return held, threatened && speedOf(&v.Fix) > movingOnMS
		}
		steered := v.Airframe().HoldObeysSticks && since > 2*brakingShows && !f.steady.slowing() && closingMS > movingOnMS
		return held, !held && since > e.stopTime || steered
	}
	if since < targetShows {
		return false, false
	}
	roomM, _ := space.clearance(o.centre, e.orbitM)
	if roomM < e.circleM {
		return false, true
	}
	// With less room than it might take, only a whole lap shows that it stays out.
	lap := seconds(2 * math.Pi * e.orbitM / max(e.airspeedMS, 10))
	held = closingMS <= stoppedMS && (roomM >= e.orbitM || since > lap)
	return held, !o.stopped && since > e.stopTime+2*lap
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
