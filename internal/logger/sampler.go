package logger

import (
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/vehicle"
)

const (
	// undatedSpacing keeps logs that are dated later from sharing a second.
	undatedSpacing = 1100 * time.Millisecond
	// landingGrace is how long after disarming the landing may still be logged.
	landingGrace = 3 * time.Second
)

// sampler picks the positions that become DroneLogs accounts. It runs on the
// flight path, so it only computes.
type sampler struct {
	interval time.Duration
	off      bool // no accounts at all
	emit     func(note)

	armed, airborne, inside bool
	permitZone              string
	disarmedAt              time.Time // zero once the flight is flushed
	periodFrom              vehicle.Fix
	last                    vehicle.Fix
	// owed is an event that waits for a trusted position in a second of its own,
	// because the second is part of the address.
	owed bool
}

func (s *sampler) observe(now time.Time, v *vehicle.State, fix vehicle.Fix, out *guard.Output) {
	if v.Armed && !s.armed {
		s.periodFrom = vehicle.Fix{At: now}
	}
	if !v.Armed && s.armed {
		s.disarmedAt = now
	}
	crossed := s.crossedEdge(out)
	s.owed = s.owed || v.Airborne != s.airborne || (crossed && v.Armed)
	s.armed, s.airborne = v.Armed, v.Airborne

	due := s.owed || (s.armed && s.interval > 0 && apart(s.periodFrom, fix) >= s.interval)
	if due && v.Doubt == vehicle.Trusted && s.secondIsFree(fix) {
		if !s.off {
			s.emit(note{account: account{fix.At, fix.UTC, fix.Lat, fix.Lng}})
		}
		s.last, s.periodFrom, s.owed = fix, fix, false
	}
	if !s.disarmedAt.IsZero() && (!s.owed || now.Sub(s.disarmedAt) > landingGrace) {
		s.emit(note{flush: true})
		s.disarmedAt, s.owed = time.Time{}, false
	}
}

// crossedEdge reports an entry into a zone, or an exit from all of them.
func (s *sampler) crossedEdge(out *guard.Output) (crossed bool) {
	for i := range out.Events {
		switch guard.Level(out.Events[i].Kind) {
		case guard.Breach:
			crossed, s.inside = true, true
		case guard.Clear, guard.Warning:
			crossed, s.inside = crossed || s.inside, false
		}
	}
	if v := &out.Verdict; v.Level != guard.Unknown && v.PermitZone != s.permitZone {
		crossed, s.permitZone = true, v.PermitZone
	}
	return crossed
}

func dated(a, b vehicle.Fix) bool { return !a.UTC.IsZero() && !b.UTC.IsZero() }

// apart counts in whole GPS seconds where it can, so that "1s" misses none.
func apart(from, to vehicle.Fix) time.Duration {
	if dated(from, to) {
		return (time.Duration(to.UTC.Unix()-from.UTC.Unix()) * time.Second).Abs()
	}
	return to.At.Sub(from.At)
}

func (s *sampler) secondIsFree(fix vehicle.Fix) bool {
	if !dated(s.last, fix) {
		return s.last.At.IsZero() || fix.At.Sub(s.last.At) >= undatedSpacing
	}
	// A small correction of the clock must not revisit a second; a step back may.
	ahead := fix.UTC.Unix() - s.last.UTC.Unix()
	return ahead > 0 || ahead < -5
}
