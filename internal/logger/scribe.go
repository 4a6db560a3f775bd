package logger

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/record"
	"skyagent/internal/vehicle"
)

// ZoneSet identifies the zones in force.
type ZoneSet struct {
	Slot   uint64
	Digest record.Hash    // the chain's; zero while it is unsynced or off
	Files  []record.Event // which name the files
}

// scribe turns the flight path's steps into the record's entries. Like the
// sampler, it only computes.
type scribe struct {
	emit func(note)

	flight             uint64 // tells this flight's notes from any other's; 0 between flights
	sawGround          bool
	airborne           bool
	zones              record.Hash
	files              []record.Event
	fixes              uint64
	pointSecond        int64
	at                 int64 // of the last fix, in milliseconds of flight
	lastArrival        time.Time
	lastBootMs         uint32
	reboots            int
	bootTimeContinuous bool
}

func (s *scribe) observe(now time.Time, v *vehicle.State, fix *vehicle.Fix, out *guard.Output, zones ZoneSet) {
	newFix := v.Fixes != s.fixes
	s.fixes = v.Fixes
	events := out.Events
	if s.flight == 0 {
		if !v.Armed {
			s.sawGround = s.sawGround || v.Linked
			return
		}
		s.begin(now, &out.Verdict)
		events = nil // the verdict covers them
	}
	var sinceFix int64
	if newFix {
		sinceFix = s.advance(v)
	}
	at := s.at + max(now.Sub(s.lastArrival).Milliseconds(), 0)
	if zones.Digest != s.zones {
		s.zones = zones.Digest
		s.write(record.Zones{At: at, Slot: zones.Slot, Digest: zones.Digest})
	}
	if !slices.Equal(zones.Files, s.files) {
		s.files = zones.Files
		for _, event := range zones.Files {
			event.At = at
			s.write(event)
		}
	}
	if newFix && v.Doubt == vehicle.Trusted {
		s.point(v, fix, sinceFix)
	}
	for i := range events {
		s.write(record.Event{At: at, Kind: events[i].Kind, Zone: events[i].Zone, Detail: detailOf(&events[i], &out.Verdict)})
	}
	if v.Airborne != s.airborne {
		kind := record.KindLanding
		if s.airborne = v.Airborne; s.airborne {
			kind = record.KindTakeOff
		}
		s.write(record.Event{At: at, Kind: kind})
	}
	if !v.Armed {
		s.write(record.Event{At: at, Kind: record.KindDisarm})
		s.flight, s.sawGround = 0, true
	}
}

func (s *scribe) begin(now time.Time, verdict *guard.Verdict) {
	*s = scribe{emit: s.emit, flight: rand.Uint64() | 1, sawGround: s.sawGround, fixes: s.fixes, lastArrival: now, pointSecond: -1}
	if !s.sawGround {
		s.write(record.Gap{Reason: "the agent started in flight"})
	}
	first := record.Event{Kind: string(verdict.Level), Zone: verdict.Zone, Detail: cmp.Or(verdict.Reason, verdict.Doubt)}
	if verdict.Doubtful {
		first.Detail = guard.DetailDoubtful
	}
	s.write(first)
	if verdict.Permit != "" {
		s.write(record.Event{Kind: guard.KindPermit, Zone: verdict.PermitZone, Detail: verdict.Permit})
	}
}

func (s *scribe) write(entry record.Entry) { s.emit(note{flight: s.flight, entry: entry}) }

// advance moves the flight's time to the new fix, by the autopilot's clock
// where that can be used, since links deliver in bursts.
func (s *scribe) advance(v *vehicle.State) (step int64) {
	step = int64(int32(v.Fix.BootMs - s.lastBootMs))
	if !s.bootTimeContinuous || v.Reboots != s.reboots || step <= 0 {
		step = max(v.Fix.At.Sub(s.lastArrival).Milliseconds(), 0)
	}
	s.at += step
	s.lastArrival, s.lastBootMs, s.reboots, s.bootTimeContinuous = v.Fix.At, v.Fix.BootMs, v.Reboots, true
	return step
}

// point keeps the first fix of each second, and every fix of a slow stream,
// whose jitter could put two in one second.
func (s *scribe) point(v *vehicle.State, fix *vehicle.Fix, sinceFix int64) {
	n := note{flight: s.flight}
	second := s.at / 1000
	if !fix.UTC.IsZero() {
		second, n.date = fix.UTC.Unix(), record.Date{At: s.at, UnixMS: fix.UTC.UnixMilli(), Source: record.FromGPS}
		if v.Fix.UTC.IsZero() {
			n.date.Source = record.FromSystem
		}
	}
	if second == s.pointSecond && sinceFix < 900 {
		return
	}
	s.pointSecond = second
	n.point = record.Point{
		At: s.at, LatE7: scaled(fix.Lat, 1e7), LngE7: scaled(fix.Lng, 1e7),
		HeightDM: scaled(fix.AltRel, 10), AltitudeDM: scaled(fix.AltMSL, 10), SpeedDMS: scaled(math.Hypot(fix.VN, fix.VE), 10),
		Satellites: int64(fix.Satellites), AccuracyDM: scaled(fix.AccuracyM, 10), FixType: min(fix.FixType, 127),
	}
	s.emit(n)
}

func scaled(value, by float64) int64 { return int64(math.Round(value * by)) }

func detailOf(event *guard.Event, verdict *guard.Verdict) string {
	if event.Kind == guard.KindPermit {
		return verdict.Permit
	}
	return cmp.Or(event.Detail, event.Doubt, string(event.Action), verdict.Reason)
}
