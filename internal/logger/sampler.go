package logger

import (
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/mavlink"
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
	periodFrom              mavlink.Fix
	last                    mavlink.Fix
	// owed is an event that waits for a trusted position in a second of its own,
	// because the second is part of the address.
	owed bool
}

func (s *sampler) observe(now time.Time, vehicle *mavlink.State, fix mavlink.Fix, out *guard.Output) {
	if vehicle.Armed && !s.armed {
		s.periodFrom = mavlink.Fix{At: now}
	}
	if !vehicle.Armed && s.armed {
		s.disarmedAt = now
	}
	crossed := s.crossedEdge(out)
	s.owed = s.owed || vehicle.Airborne != s.airborne || (crossed && vehicle.Armed)
	s.armed, s.airborne = vehicle.Armed, vehicle.Airborne

	due := s.owed || (s.armed && s.interval > 0 && apart(s.periodFrom, fix) >= s.interval)
	if due && vehicle.Doubt == mavlink.Trusted && s.secondIsFree(fix) {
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

func dated(a, b mavlink.Fix) bool { return !a.UTC.IsZero() && !b.UTC.IsZero() }

// apart counts in whole GPS seconds where it can, so that "1s" misses none.
func apart(from, to mavlink.Fix) time.Duration {
	if dated(from, to) {
		return (time.Duration(to.UTC.Unix()-from.UTC.Unix()) * time.Second).Abs()
	}
	return to.At.Sub(from.At)
}

func (s *sampler) secondIsFree(fix mavlink.Fix) bool {
	if !dated(s.last, fix) {
		return s.last.At.IsZero() || fix.At.Sub(s.last.At) >= undatedSpacing
	}
	// A small correction of the clock must not revisit a second; a step back may.
	ahead := fix.UTC.Unix() - s.last.UTC.Unix()
	return ahead > 0 || ahead < -5
}
