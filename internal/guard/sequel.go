package guard

import (
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	// aloneTime is how long a hold waits for someone who could end it.
	aloneTime = 10 * time.Second
	// planTime is how long the mission may take to download, and a plane to come round to where it can turn.
	planTime, lapTime = 20 * time.Second, 90 * time.Second
	wayHomeEvery      = 500 * time.Millisecond
)

// sequel is the return or landing that may follow a hold.
type sequel struct {
	since, aloneSince, lookedAt time.Time
	hold                        order // to go back to

	wantsReturn, noWayHome, returnRefused, landRefused bool
	landSteered                                        bool // a stick took a landing towards the zone
	sticksCentred                                      bool // as the landing began
}

// considerSequel runs while a hold is in force.
func (f *enforcer) considerSequel(in Input, frame *vehicle.Airframe, verdict Verdict, out *results) {
	s, v, o := &f.sequel, in.Vehicle, &f.order
	// Where the hold obeys the sticks it may stop nothing, and the sequel must.
	if !o.stopped && (!o.failed || !frame.Orbits) && !frame.HoldObeysSticks {
		return
	}
	if s.aloneSince.IsZero() || !v.Nobody || !f.crewed {
		s.aloneSince = in.Now
	}
	// Nobody can end the hold, so it would last until the battery does.
	alone := frame.Flies && in.Now.Sub(s.aloneSince) >= aloneTime
	canLand := frame.Land != vehicle.NoMode && !s.landRefused
	// From over a ceiling, the way down is through the zone.
	lands := f.settings.Action == Land && canLand && !o.failed && (alone || !s.landSteered) && !f.space.overAZone()
	returns := !lands && !s.returnRefused && (alone || f.settings.Action == Return && !s.noWayHome)
	if s.wantsReturn = returns; !returns && !lands && !alone || !mayCommand(in, frame) {
		return
	}
	if s.since.IsZero() {
		s.since = in.Now
	}
	e := f.envelope(v, frame)
	if s.hold = *o; returns && in.Now.Sub(s.lookedAt) >= wayHomeEvery {
		if s.lookedAt = in.Now; f.space.wayHomeIsClear(in, frame, &e, verdict.WayOut) {
			f.give(in, newOrder(in, o.zone, Return, frame.Return, e), out)
			return
		}
		waited := in.Now.Sub(s.since)
		if !s.noWayHome && (waited >= lapTime || !frame.Orbits && (in.Plan.Current(v) || waited >= planTime)) {
			s.noWayHome = true
			out.alerts = append(out.alerts, commandAlert(Hold, o.zone, "no clear way home"))
		}
	}
	lastResort := alone && canLand && (s.noWayHome || s.returnRefused)
	if (lastResort || lands) && f.mayLand(v, frame, &e) {
		s.sticksCentred = v.Sticks == vehicle.SticksCentred || v.Sticks == vehicle.SticksLost || alone
		f.give(in, newOrder(in, o.zone, Land, frame.Land, e), out)
	}
}

// mayLand waits for a stick that would steer the landing, and for a VTOL to be far off and pointing away.
func (f *enforcer) mayLand(v *vehicle.State, frame *vehicle.Airframe, e *envelope) bool {
	if frame.Orbits {
		defer f.space.extend(f.space.extend(reach{downM: anyHeight}))
		roomM, _ := f.guarded.clearance(e.from, e.orbitM)
		_, meets := f.guarded.index.FirstAlong(e.from, e.at(3*(e.runM+e.orbitM)), f.guarded.skip)
		return roomM >= e.orbitM && !meets
	}
	return !frame.LandObeysSticks || v.Sticks != vehicle.SticksPushed
}

// mayEndLanding is false in a failsafe, which may have made our landing its own.
func mayEndLanding(v *vehicle.State) bool {
	return v.Linked && v.Doubt == vehicle.Trusted && v.SystemStatus < wire.StateCritical
}

// watchSequel runs once the autopilot returns or lands as it was asked to.
func (f *enforcer) watchSequel(in Input, frame *vehicle.Airframe, fix fixKind, out *results) {
	o, v := &f.order, in.Vehicle
	if !o.stopped {
		o.stopped = true
		out.report(KindStopped, o.action, o.zone, in, stoppedAlert(o.action, o.zone))
	}
	if o.action != Land || !frame.LandObeysSticks {
		f.release() // it is now a return or a landing like any other
		return
	}
	if fix != steadyFix || o.failed {
		return
	}
	e := f.envelope(v, frame)
	defer f.space.extend(f.space.extend(reach{downM: anyHeight}))
	if _, threatened := f.guarded.threat(&e); !f.threats.note(in.Now, threatened) {
		return
	}
	// A stick that was seen centred has since been moved on purpose.
	if f.sequel.sticksCentred || !mayEndLanding(v) {
		o.failed = true
		out.report(KindFailed, Land, o.zone, in, failureAlert(o.zone))
		return
	}
	f.hold(in, frame, o.zone, e, out)
	f.sequel.landSteered = true
}

// abandonSequel goes back to the hold, which a refused return or landing has not ended.
func (f *enforcer) abandonSequel(in Input, out *results) {
	s, o := &f.sequel, &f.order
	out.report(KindFailed, o.action, o.zone, in, refusedAlert(o.action, o.zone))
	s.returnRefused, s.landRefused = s.returnRefused || o.action == Return, s.landRefused || o.action == Land
	*o = s.hold
}
