package guard

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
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
)

// enforcer decides when to command, and when to keep its hands off.
type enforcer struct {
	settings *Settings
	space    *airspace
	guarded  airspace // space, less the zones that get no command now
	steady   *steadiness
	intent   *intent

	threats     confirmation
	runningOn   confirmation
	creepFromM  float64 // the most clearance lately, within the error margin
	gustFromM   float64 // the same, while it drifts from a target with more room
	nearZone    bool    // one is within that margin
	heights     heightWatch
	seenOutside bool // since the forbidden space last changed
	mode        vehicle.Mode

	encounters []Encounter
	order      order
	ordering   bool
	sequel     sequel
	recalled   *Memory
	crewed     bool // someone has been in touch, in this run or the last
	changed    bool // since the last Memory

	crossed   string // a zone that will be behind the aircraft when it begins
	sought    string
	notSought geofence.Skip
}

func newEnforcer(settings *Settings, space *airspace, steady *steadiness, intent *intent) *enforcer {
	f := &enforcer{settings: settings, space: space, steady: steady, intent: intent, encounters: make([]Encounter, 0, 8)}
	f.notSought = func(zone int) bool { return space.name(zone) != f.sought || space.skip(zone) }
	f.guarded.skip = func(zone int) bool {
		return f.lapsed(zone) || space.skip(zone) || space.awaits(zone) || f.crossed != "" && space.name(zone) == f.crossed && !space.inForce(space.index.Rules(zone), 0)
	}
	return f
}

// lapsed reports whether a zone gets no command now.
func (f *enforcer) lapsed(zone int) bool {
	e := f.find(f.space.name(zone))
	return e != nil && e.lapse.State != ""
}

// only is the airspace of one zone, until the next call.
func (f *enforcer) only(zone string) airspace {
	f.sought = zone
	return airspace{index: f.space.index, skip: f.notSought}
}

// restraint is every reason not to command that the flying vehicle's own state shows.
func restraint(in Input, frame *vehicle.Airframe) string {
	v := in.Vehicle
	if task := v.Task(frame, in.Plan); task != "" {
		return string(task)
	}
	if frame.Orbits && math.Abs(v.Fix.AltRel) < lowPlaneM {
		return "flying low"
	}
	return ""
}

func mayCommand(in Input, frame *vehicle.Airframe) bool {
	v := in.Vehicle
	return v.Linked && v.Doubt == vehicle.Trusted && v.Airborne && restraint(in, frame) == ""
}

func (f *enforcer) onNewSpace() {
	f.guarded.index, f.seenOutside, f.creepFromM, f.heights = f.space.index, false, 0, heightWatch{}
}

// step runs after the verdict is known.
func (f *enforcer) step(in Input, verdict Verdict, fix fixKind, out *results) {
	v := in.Vehicle
	frame, modeChanged := v.Airframe(), v.Mode != f.mode
	f.mode, f.crewed = v.Mode, f.crewed || v.Crewed
	if !v.Armed || !v.Airborne || frame == nil {
		f.changed = f.changed || len(f.encounters) > 0
		f.encounters, f.ordering, f.threats, f.creepFromM, f.heights = f.encounters[:0], false, confirmation{}, 0, heightWatch{}
		f.seenOutside = verdict.Level == Clear || verdict.Level == Warning
		return
	}
	if modeChanged && !f.ordering {
		f.onModeChange(verdict)
	}
	if f.ordering {
		f.follow(in, frame, verdict, fix, out)
	}
	f.weigh(frame.ByHand(v.Mode))
	if !f.ordering && fix != noFix {
		f.onFix(in, frame, verdict, fix, out)
		f.weigh(frame.ByHand(v.Mode))
	}
	out.pollMode = frame.GoTos && (f.ordering && f.order.action == Hold || f.threats.count > 0 || verdict.Seconds > 0)
}

func (f *enforcer) onModeChange(verdict Verdict) {
	f.creepFromM, f.heights = 0, heightWatch{}
	for i := range f.encounters {
		f.encounters[i].TakenOver, f.encounters[i].failed, f.changed = true, false, true
	}
	if verdict.Level == Breach && f.find(verdict.Zone) == nil {
		f.excuse(verdict.Zone) // the pilot is already dealing with it
	}
}

func (f *enforcer) excuse(zone string) {
	e := f.meet(zone)
	e.Inside, e.TakenOver = true, true
}

func (f *enforcer) onFix(in Input, frame *vehicle.Airframe, verdict Verdict, fix fixKind, out *results) {
	v := in.Vehicle
	zone, inside := f.guarded.forbidden(v.Fix.Place())
	if fix == steadyFix && inside && !f.seenOutside {
		f.excuse(zone) // it started here, or the zone came to it
		return
	}
	f.seenOutside = f.seenOutside || fix == steadyFix
	if restraint(in, frame) != "" {
		f.threats, f.creepFromM, f.heights = confirmation{}, 0, heightWatch{}
		return
	}
	e := f.envelope(v, frame)
	threatened := inside && f.goesDeeper(in, zone, &e, verdict.WayOut)
	defer f.space.extend(f.space.extend(f.space.towards(in, e.at(e.runM), e.orbitM, e.riseM)))
	f.warnIfRunningOn(in, &e, out)
	if !inside {
		if zone, threatened = f.threat(v, frame, &e); threatened && f.passesFirst(v, &e, zone) {
			f.crossed = zone // another may lie behind it
			zone, threatened = f.threat(v, frame, &e)
			f.crossed = ""
		}
	}
	threatened = threatened && !f.sentAway(v, frame, &e, zone)
	if layer, climbs := f.climbThreat(in, frame, &e); climbs && !threatened {
		zone, threatened = layer, true
	}
	if !threatened {
		zone, threatened = f.groundThreat(in, frame, &e)
	}
	// Fixes that coast through a GPS outage count, so that the first good one can act.
	if f.threats.note(in.Now, threatened) && fix == steadyFix && mayCommand(in, frame) {
		f.hold(in, frame, zone, e, out)
	}
}

func (f *enforcer) envelope(v *vehicle.State, frame *vehicle.Airframe) envelope {
	return newEnvelope(f.settings, v, frame, f.steady)
}

// warnIfRunningOn says NOT HELD only if it is so: a pilot who ends a hold is usually braking too.
func (f *enforcer) warnIfRunningOn(in Input, e *envelope, out *results) {
	for i := range f.encounters {
		if met := &f.encounters[i]; met.owesWord && met.lapse.State != "" {
			alone := f.only(met.Zone)
			_, threatened := alone.threat(e)
			threatened = threatened && !f.steady.slowing() || f.runsInto(met.Zone, e)
			if f.runningOn.note(in.Now, threatened) && in.Now.Sub(f.runningOn.since) >= brakingShows {
				met.owesWord, f.runningOn = false, confirmation{}
				out.report(KindFailed, Hold, met.Zone, in, runningOnAlert(met.Zone))
			}
			return
		}
	}
}

func (f *enforcer) hold(in Input, frame *vehicle.Airframe, zone string, e envelope, out *results) {
	met := f.meet(zone)
	met.Holds, met.OrbitM, met.owesWord = met.Holds+1, e.orbitM, false
	f.threats, f.creepFromM, f.heights, f.sequel = confirmation{}, 0, heightWatch{}, sequel{}
	o := newOrder(in, zone, Hold, frame.Hold, e)
	o.levels = e.climbing && f.space.index.HasRules()
	f.give(in, o, out)
}

func (f *enforcer) give(in Input, o order, out *results) {
	f.order, f.ordering = o, true
	out.report(KindCommand, o.action, o.zone, in, commandAlert(o.action, o.zone, ""))
	f.order.send(in, out)
}

// confirmation counts up on a threat and down on none, so that noise on a
// grazing course cannot put off the decision for ever.
type confirmation struct {
	count int
	since time.Time
}

func (c *confirmation) note(now time.Time, threatened bool) (confirmed bool) {
	if !threatened {
		c.count = max(min(c.count, confirmFixes)-1, 0)
		return false
	}
	if c.count++; c.count == 1 {
		c.since = now
	}
	return c.count >= confirmFixes && now.Sub(c.since) >= confirmTime
}
