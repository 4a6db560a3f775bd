package guard

import (
	"time"

	"skyagent/internal/mavlink"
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

	noWayHome, spent bool
	sticksCentred    bool // as the landing began
}

// considerSequel runs while a hold has stopped the aircraft, or has failed to.
func (f *enforcer) considerSequel(in Input, frame *mavlink.Airframe, verdict Verdict, out *results) {
	s, v := &f.sequel, in.Vehicle
	if s.aloneSince.IsZero() || !v.Unattended {
		s.aloneSince = in.Now
	}
	// Nobody can end the hold, so it would last until the battery does.
	alone := frame.Flies && in.Now.Sub(s.aloneSince) >= aloneTime
	if alone && s.spent {
		*s = sequel{aloneSince: in.Now}
	}
	canLand := frame.Land != mavlink.NoMode
	lands := f.settings.Action == Land && canLand
	returns := !lands && (alone || f.settings.Action == Return && !s.noWayHome)
	if s.spent || !returns && !lands || !mayCommand(in, frame) || !f.order.stopped && !frame.Orbits && !frame.HoldObeysSticks {
		return
	}
	if s.since.IsZero() {
		s.since = in.Now
	}
	e, zone := f.envelope(v, frame), f.order.zone
	if returns && in.Now.Sub(s.lookedAt) >= wayHomeEvery {
		if s.lookedAt = in.Now; f.space.wayHomeIsClear(in, frame, &e, verdict.WayOut) {
			f.give(in, newOrder(in, zone, Return, frame.Return, e), out)
			return
		}
		waited := in.Now.Sub(s.since)
		if !s.noWayHome && (waited >= lapTime || !frame.Orbits && (in.Plan.Current(v) || waited >= planTime)) {
			s.noWayHome = true
			out.alerts = append(out.alerts, commandAlert(Hold, zone, "no clear way home"))
		}
	}
	if (lands || alone && s.noWayHome && canLand) && f.mayLand(v, frame, &e) {
		s.sticksCentred = v.Sticks == mavlink.SticksCentred
		f.give(in, newOrder(in, zone, Land, frame.Land, e), out)
	}
}

// mayLand waits for a stick that would steer the landing, and for a VTOL to be far off and pointing away.
func (f *enforcer) mayLand(v *mavlink.State, frame *mavlink.Airframe, e *envelope) bool {
	if frame.Orbits {
		roomM, _ := f.guarded.clearance(e.from, e.orbitM)
		_, meets := f.guarded.index.FirstAlong(e.from, e.at(3*(e.runM+e.orbitM)), f.guarded.permitted)
		return roomM >= e.orbitM && !meets
	}
	return !frame.LandObeysSticks || v.Sticks != mavlink.SticksPushed
}

// watchSequel runs while the autopilot returns or lands as it was asked to.
func (f *enforcer) watchSequel(in Input, frame *mavlink.Airframe, fix fixKind, out *results) {
	o, v := &f.order, in.Vehicle
	if !o.stopped {
		o.stopped = true
		out.report(KindStopped, o.action, o.zone, in, stoppedAlert(o.action, o.zone))
	}
	if o.action != Land || !frame.LandObeysSticks || fix != steadyFix || o.failed {
		return
	}
	e := f.envelope(v, frame)
	if _, threatened := f.guarded.threat(&e); !f.threats.note(in.Now, threatened) {
		return
	}
	if f.sequel.sticksCentred { // so this is a hand that steers the landing on purpose
		o.failed = true
		out.report(KindFailed, Land, o.zone, in, failureAlert(o.zone))
		return
	}
	f.hold(in, frame, o.zone, e, out)
	f.sequel.spent = true
}

// abandonSequel goes back to the hold, which a refused return or landing has not ended.
func (f *enforcer) abandonSequel(in Input, frame *mavlink.Airframe, out *results) {
	o := &f.order
	out.report(KindFailed, o.action, o.zone, in, refusedAlert(o.action, o.zone))
	*o = newOrder(in, o.zone, Hold, frame.Hold, o.approach)
	o.takenAt, o.issuedAt, o.centre = in.Now, time.Time{}, position(in.Vehicle.Fix)
	f.sequel = sequel{spent: true}
}
