package guard

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
)

// Action is what the guard does beyond warning.
type Action string

// The actions, as the config names them.
const (
	Warn   Action = "warn"
	Hold   Action = "hold"
	Return Action = "rtl"
	Land   Action = "land"
)

const (
	// A threat must be seen in so many fixes, over so long.
	confirmFixes = 3
	confirmTime  = 200 * time.Millisecond
	// lowPlaneM is the height below which a plane is taken to be landing or taking off.
	lowPlaneM = 10.0
	// An encounter is over after releaseTime spent releaseM further from the zone
	// than both the warning distance and the place where it began.
	releaseM    = 10.0
	releaseTime = 2 * time.Second
)

// encounter is one approach to a zone. Each gets at most one order.
type encounter struct {
	zone       string
	overAtM    float64
	awaySince  time.Time
	order      order
	commanding bool // false once it is the pilot's affair
}

// enforcer decides when to command, and when to keep its hands off.
type enforcer struct {
	settings *Settings
	space    *airspace
	steady   steadiness

	threats     int
	threatSince time.Time
	seenOutside bool // since the forbidden space last changed
	wasInside   bool
	mode        mavlink.Mode

	open      bool
	encounter encounter
	otherZone geofence.Skip // all but the encounter's
}

func newEnforcer(settings *Settings, space *airspace) *enforcer {
	f := &enforcer{settings: settings, space: space}
	f.otherZone = func(zone int) bool { return space.name(zone) != f.encounter.zone || space.permitted(zone) }
	return f
}

// mayCommand is every reason for restraint that the vehicle's state shows.
func mayCommand(v *mavlink.State, frame *mavlink.Airframe) bool {
	switch {
	case frame == nil || !v.Linked || v.Doubt != mavlink.Trusted || !v.Armed || !v.Airborne:
		return false
	case v.SystemStatus >= wire.StateCritical || v.LandedState == wire.LandedLanding:
		return false
	case frame.Orbits:
		return v.LandedState != wire.LandedTakeOff && math.Abs(v.Fix.AltRel) >= lowPlaneM
	}
	return true
}

// step runs after the verdict is known. newFix is whether that took in a new position.
func (f *enforcer) step(in Input, verdict Verdict, newFix bool, out *results) {
	v := in.Vehicle
	modeChanged := v.Mode != f.mode
	f.mode = v.Mode
	if !v.Armed || (!v.Airborne && f.open) {
		f.open, f.threats = false, 0
	}
	if modeChanged && f.wasInside && v.Airborne && !f.open && verdict.Level == Breach {
		f.begin(verdict.Zone, 0) // the pilot is already dealing with it
	}
	steady := newFix && f.steady.accept(&v.Fix)
	if f.open && f.encounter.commanding {
		f.encounter.commanding = f.encounter.order.follow(in, verdict.Level != Unknown, out)
	}
	if steady {
		f.onFix(in, verdict, out)
	}
}

func (f *enforcer) onFix(in Input, verdict Verdict, out *results) {
	v, here := in.Vehicle, position(in.Vehicle.Fix)
	zone, inside := f.space.forbidden(here)
	flewIn := f.seenOutside && v.Airborne
	f.seenOutside, f.wasInside = !inside || flewIn, inside
	if f.open {
		f.open = f.encounter.commanding || !f.isOver(in.Now, here)
		return
	}
	if inside && !flewIn {
		// It started here, or the zone came to it. Stopping it would keep it inside.
		if v.Airborne {
			f.begin(zone, 0)
		}
		return
	}
	frame := v.Airframe()
	if !mayCommand(v, frame) || frame.Busy(v.Mode) || (frame.Orbits && v.Mode == frame.Hold) {
		f.threats = 0
		return
	}
	e := newEnvelope(f.settings, v, frame, &f.steady)
	threatened := inside && !f.space.leaving(&e, verdict.WayOut)
	if !inside {
		var number int
		if number, threatened = f.space.threat(&e); threatened {
			zone = f.space.name(number)
		}
	}
	if f.confirm(in.Now, threatened) {
		f.begin(zone, e.runM+e.orbitM+e.errorM)
		action, mode, why := f.choose(v, frame, &e, verdict.WayOut)
		f.encounter.order, f.encounter.commanding = newOrder(in, f.settings, zone, action, mode, &e), true
		f.encounter.order.issue(in, why, out)
	}
}

// confirm counts up on a threat and down on none, so that noise on a grazing
// course cannot put off the decision for ever.
func (f *enforcer) confirm(now time.Time, threatened bool) bool {
	if !threatened {
		f.threats = max(min(f.threats, confirmFixes)-1, 0)
		return false
	}
	if f.threats++; f.threats == 1 {
		f.threatSince = now
	}
	return f.threats >= confirmFixes && now.Sub(f.threatSince) >= confirmTime
}

func (f *enforcer) begin(zone string, fromM float64) {
	f.open, f.threats = true, 0
	f.encounter = encounter{zone: zone, overAtM: max(fromM, f.settings.WarnDistanceM) + releaseM}
}

func (f *enforcer) isOver(now time.Time, here geofence.Point) bool {
	e := &f.encounter
	_, inAnother := f.space.forbidden(here)
	if _, near := f.space.index.Nearest(here, e.overAtM, f.otherZone); near || inAnother {
		e.awaySince = time.Time{}
		return false
	}
	if e.awaySince.IsZero() {
		e.awaySince = now
	}
	return now.Sub(e.awaySince) >= releaseTime
}

// choose falls back to holding whenever the configured action is unsafe or absent.
func (f *enforcer) choose(v *mavlink.State, frame *mavlink.Airframe, e *envelope, way WayOut) (action Action, mode mavlink.Mode, why string) {
	switch {
	case v.Mode == frame.Hold: // someone is stopping it already
	case f.settings.Action == Land && frame.Land != mavlink.NoMode:
		return Land, frame.Land, ""
	case f.settings.Action == Return && f.space.wayHomeIsClear(v, e, way):
		return Return, frame.Return, ""
	case f.settings.Action == Return:
		why = "no clear way home"
	}
	return Hold, frame.Hold, why
}
