package guard

import (
	"slices"
	"time"

	"skyagent/internal/geofence"
)

// A level rises at once. It falls only after the aircraft has been marginM
// past its threshold for settleTime, or past it at all for lingerTime.
const (
	marginM    = 5.0
	settleTime = time.Second
	lingerTime = 30 * time.Second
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

func newLevels(settings *Settings, space *airspace) levels {
	return levels{settings: settings, space: space, visits: make([]visit, 0, 8), entered: make([]string, 0, 8)}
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
	here := position(in.Vehicle.Fix)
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
		return Verdict{Level: Breach, Zone: l.visits[len(l.visits)-1].name, WayOut: l.wayOut}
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

// lookAhead reports whether the present velocity reaches a zone in time, or did a moment ago.
func (l *levels) lookAhead(in Input) bool {
	fix := &in.Vehicle.Fix
	if speed := speedOf(fix); speed >= lookaheadMinMS && l.settings.Lookahead > 0 {
		c := courseOf(fix)
		if hit, ok := l.space.index.FirstAlong(c.from, c.at(speed*l.settings.Lookahead.Seconds()), l.space.permitted); ok {
			l.ahead, l.aheadAt = Verdict{Level: Warning, Zone: l.space.name(hit.Zone), DistanceM: hit.DistanceM, Seconds: hit.DistanceM / speed}, in.Now
		}
	}
	return l.ahead.Level == Warning && in.Now.Sub(l.aheadAt) < aheadLinger
}

// enterCrossed enters the zones that lie between two fixes, however thin.
func (l *levels) enterCrossed(in Input, from, to geofence.Point) {
	index := in.Zones.Index
	visiting := func(zone int) bool { return l.visitOf(l.space.name(zone)) != nil || l.space.permitted(zone) }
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
	in.Zones.Index.VisitWithin(here, l.settings.WarnDistanceM+reachPastM, l.space.permitted, func(hit geofence.Hit) bool {
		v := Verdict{Level: Warning, Zone: geofence.Name(in.Zones.Index.ID(hit.Zone)), DistanceM: hit.DistanceM}
		l.noteZone(in.Now, v.Zone, v.DistanceM)
		l.warning.note(in.Now, v.DistanceM-l.settings.WarnDistanceM)
		if nearest.Level == "" || v.DistanceM < nearest.DistanceM {
			nearest = v
		}
		if v.Zone == l.warned && (named.Level == "" || v.DistanceM < named.DistanceM) {
			named = v
		}
		return true
	})
	// Midway between two zones, keep to the one already named.
	if named.Level != "" && named.DistanceM <= nearest.DistanceM+marginM {
		return named
	}
	return nearest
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
