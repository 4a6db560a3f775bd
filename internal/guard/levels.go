package guard

import (
	"math"
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// A level rises at once. It falls only after the aircraft has been marginM
// past its threshold for settleTime, or past it at all for lingerTime.
const (
	marginM    = 5.0
	settleTime = time.Second
	lingerTime = 30 * time.Second
	// A metre of height counts as so many over the ground: there is less room in it, and less noise.
	heightWeight = 3
)

// A position lost twice within flapWindow must hold for steadyTime before it
// is called clear again.
const (
	flapWindow = 10 * time.Second
	steadyTime = 3 * time.Second
)

const (
	// lookaheadMinMS is the speed below which a course means little.
	lookaheadMinMS = 1.0
	climbMinMS     = 0.5
	// aheadLinger keeps a course that grazes a corner from chattering.
	aheadLinger = 2 * time.Second
	wayOutLife  = time.Second
)

// hold is the hysteresis of one threshold.
type hold struct {
	set          bool
	within, near time.Time
}

// note records a position pastM beyond the threshold.
func (h *hold) note(now time.Time, pastM float64) {
	if pastM <= 0 {
		h.set, h.within = true, now
	}
	if pastM <= marginM {
		h.near = now
	}
}

func (h *hold) active(now time.Time) bool {
	return h.set && now.Sub(h.near) < settleTime && now.Sub(h.within) < lingerTime
}

// visit is a zone that has been entered and not yet left.
type visit struct {
	name string
	hold hold
}

// levels turns trusted positions into verdicts.
type levels struct {
	settings *Settings
	space    *airspace
	intent   *intent
	silent   geofence.Skip // the zones that merit no warning, however near

	visits  []visit  // oldest first
	entered []string // the visits that the last judgement began
	warning hold
	warned  string // the zone that a warning names
	trail   trail

	ahead    Verdict // the last conflict on the present course
	aheadAt  time.Time
	wayOut   WayOut
	wayOutAt time.Time

	tracking           bool
	lostAt, clearAfter time.Time
	flapping           bool
}

func newLevels(settings *Settings, space *airspace, intent *intent) levels {
	silent := func(zone int) bool {
		r := space.index.Rules(zone)
		return r != nil && (r.Force(0) == geofence.Informative || r.Gap(&space.height) > settings.HeightMarginM+marginM/heightWeight || !space.inForce(r, 0)) ||
			space.permitFor(zone) != nil
	}
	return levels{settings: settings, space: space, intent: intent, silent: silent, visits: make([]visit, 0, 8), entered: make([]string, 0, 8)}
}

// lose forgets where the aircraft was: it may be anywhere when next seen.
func (l *levels) lose(now time.Time) {
	if l.tracking {
		l.flapping = !l.lostAt.IsZero() && now.Sub(l.lostAt) < flapWindow
		l.tracking, l.lostAt = false, now
	}
	if l.flapping {
		l.clearAfter = now.Add(steadyTime)
	}
	l.visits, l.warning, l.warned, l.trail = l.visits[:0], hold{}, "", trail{}
	l.ahead = Verdict{}
}

func (l *levels) judge(in Input, spaceChanged bool) Verdict {
	l.tracking, l.entered = true, l.entered[:0]
	here := in.Vehicle.Fix.Place()
	if from, ok := l.trail.advance(in.Vehicle); ok && !spaceChanged {
		l.enterCrossed(in, from, here)
	}
	nearest := l.survey(in, here)
	l.visits = slices.DeleteFunc(l.visits, func(v visit) bool { return !v.hold.active(in.Now) })

	switch {
	case len(l.visits) > 0:
		l.warned, l.clearAfter, l.ahead = "", time.Time{}, Verdict{}
		if len(l.entered) > 0 || spaceChanged || in.Now.Sub(l.wayOutAt) >= wayOutLife {
			l.wayOut, l.wayOutAt = WayOut{}, in.Now
			if _, inside := l.space.forbidden(here); inside {
				l.wayOut = l.space.wayOut(here)
			}
		}
		name := l.visits[len(l.visits)-1].name
		return Verdict{Level: Breach, Zone: name, WayOut: l.wayOut, Doubt: l.space.doubt(name)}
	case l.lookAhead(in):
		l.warned, l.clearAfter = l.ahead.Zone, time.Time{}
		return l.ahead
	case nearest.Level == Warning && l.warning.active(in.Now):
		l.warned, l.clearAfter = nearest.Zone, time.Time{}
		return nearest
	case in.Now.Before(l.clearAfter):
		return Verdict{Level: Unknown, Reason: ReasonUnsteady}
	}
	l.warning, l.warned = hold{}, ""
	return Verdict{Level: Clear}
}

// lookAhead reports whether the legs being followed, or else the present velocity, reach a zone in time, or did a moment ago.
func (l *levels) lookAhead(in Input) bool {
	v, a, horizonS := in.Vehicle, l.space, l.settings.Lookahead.Seconds()
	climbMS, soonestS := -v.Fix.VD, math.Inf(1)
	if frame := v.Airframe(); !a.index.HasRules() || math.Abs(climbMS) < climbMinMS || frame != nil && v.Task(frame, in.Plan) == vehicle.Landing {
		climbMS = 0
	}
	speed, c := speedOf(&v.Fix), courseOf(&v.Fix)
	end := c.at(speed * horizonS)
	if speed >= lookaheadMinMS && horizonS > 0 {
		defer a.extend(a.extend(a.towards(in, end, 0, climbMS*horizonS)))
		hit, ok := a.index.FirstAlong(c.from, end, a.skip)
		ok = ok && !l.intent.staysOut(a, speed*horizonS)
		if turn, meets := l.intent.meets(a, speed*horizonS); meets && (!ok || turn.DistanceM < hit.DistanceM) {
			hit, ok = turn, true
		}
		if ok {
			soonestS = hit.DistanceM / speed
			l.ahead, l.aheadAt = l.warningOf(hit), in.Now
			l.ahead.Lies, l.ahead.Seconds = Beside, soonestS
		}
	}
	for _, layer := range a.column {
		s := layer.gapM / climbMS
		if layer.soon() && s > 0 && s <= horizonS && layer.byGround() { // it may only be following the ground
			if netMS := climbMS - a.groundRise(in, end)/horizonS; netMS/climbMS < 1 {
				s = layer.gapM / netMS
			}
		}
		if layer.soon() && s > 0 && s <= min(horizonS, soonestS) {
			soonestS = s
			l.ahead, l.aheadAt = l.warningOf(geofence.Hit{Zone: layer.zone}), in.Now
			l.ahead.Seconds = s
		}
	}
	return l.ahead.Level == Warning && in.Now.Sub(l.aheadAt) < aheadLinger
}

// enterCrossed enters the zones that lie between two fixes, however thin.
func (l *levels) enterCrossed(in Input, from, to geofence.Point) {
	index := in.Zones.Index
	visiting := func(zone int) bool { return l.visitOf(l.space.name(zone)) != nil || l.space.skip(zone) }
	for {
		hit, ok := index.FirstAlong(from, to, visiting)
		if !ok {
			return
		}
		l.noteZone(in.Now, geofence.Name(index.ID(hit.Zone)), 0)
	}
}

// survey notes every zone near here, and returns the warning that they would
// merit, or no verdict when there are none.
func (l *levels) survey(in Input, here geofence.Point) Verdict {
	// Far enough to keep a distance to show while a warning settles.
	const reachPastM = 10 * marginM
	var nearest, named Verdict
	var nearestM, namedM float64 // past the threshold of a warning
	in.Zones.Index.VisitWithin(here, l.settings.WarnDistanceM+reachPastM, l.silent, func(hit geofence.Hit) bool {
		v := l.warningOf(hit)
		pastM := v.DistanceM - l.settings.WarnDistanceM
		if beyondM := heightWeight * (v.GapM - l.settings.HeightMarginM); v.Lies == Below && beyondM > 0 {
			pastM = v.DistanceM
		} else if v.GapM > 0 && (v.Lies != Advised || in.Zones.Index.Rules(hit.Zone).Depth(&l.space.height) < 0) {
			pastM = max(pastM, beyondM)
		}
		if l.warning.note(in.Now, pastM); v.Lies == Advised {
			pastM = max(pastM, 0) // any zone that binds comes first
		} else {
			l.noteZone(in.Now, v.Zone, max(v.DistanceM, heightWeight*v.GapM))
		}
		if nearest.Level == "" || pastM < nearestM {
			nearest, nearestM = v, pastM
		}
		if v.Zone == l.warned && (named.Level == "" || pastM < namedM) {
			named, namedM = v, pastM
		}
		return true
	})
	// Midway between two zones, keep to the one already named.
	if named.Level != "" && namedM <= nearestM+marginM {
		return named
	}
	return nearest
}

func (l *levels) warningOf(hit geofence.Hit) Verdict {
	a := l.space
	v, rules := Verdict{Level: Warning, Zone: a.name(hit.Zone), DistanceM: hit.DistanceM}, a.index.Rules(hit.Zone)
	if rules == nil {
		return v
	}
	gapM := rules.Gap(&a.height)
	switch v.GapM = math.Abs(gapM); {
	case rules.Force(l.settings.Advisory) == geofence.Advisory:
		v.Lies = Advised
	case gapM == 0:
		v.Doubt = rules.InDoubt(&a.height, a.utc)
	case gapM < 0 && (hit.DistanceM == 0 || -gapM > l.settings.HeightMarginM):
		v.Lies = Below
	case hit.DistanceM == 0:
		v.Lies = Above
	}
	return v
}

func (l *levels) noteZone(now time.Time, name string, distanceM float64) {
	if v := l.visitOf(name); v != nil {
		v.hold.note(now, distanceM)
	} else if distanceM == 0 {
		l.visits = append(l.visits, visit{name, hold{true, now, now}})
		l.entered = append(l.entered, name)
	}
}

func (l *levels) visitOf(name string) *visit {
	for i := range l.visits {
		if l.visits[i].name == name {
			return &l.visits[i]
		}
	}
	return nil
}
