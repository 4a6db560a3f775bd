package vehicle

import (
	"testing"
	"time"

	"skyagent/internal/mavlink/wire"
)

const homeLat, homeLon = 473977420, 85455940

// rig feeds a Vehicle on a clock of its own.
type rig struct {
	t      *testing.T
	v      *Tracker
	now    time.Time
	bootMs uint32
	beat   wire.Heartbeat
	fix    uint8
	altMM  int32
}

func newRig(t *testing.T) *rig {
	return &rig{
		t: t, v: NewTracker(), now: time.Unix(1000, 0), bootMs: 60_000, fix: 3,
		beat: wire.Heartbeat{Type: 2, Autopilot: 3, CustomMode: 5, SystemStatus: 4},
	}
}

func frameOf(system, component uint8, m wire.Message) *wire.Frame {
	var f wire.Frame
	wire.Parse(wire.Append(nil, wire.Header{SystemID: system, ComponentID: component}, m), &f)
	return &f
}

func (r *rig) send(m wire.Message) bool { return r.v.Handle(r.now, frameOf(7, 1, m)) }

func (r *rig) wait(ms int) {
	r.now = r.now.Add(time.Duration(ms) * time.Millisecond)
	r.bootMs += uint32(ms)
}

func (r *rig) step(ms int, lat, lon int32) *State {
	r.wait(ms)
	r.send(r.beat)
	r.send(wire.GPSRawInt{FixType: r.fix})
	r.send(wire.GlobalPositionInt{BootMs: r.bootMs, Lat: lat, Lon: lon, RelativeAltMM: r.altMM})
	return r.v.State(r.now)
}

func (r *rig) stay(ms int) *State { return r.step(ms, homeLat, homeLon) }

func (r *rig) want(doubt Doubt) {
	r.t.Helper()
	if got := r.v.State(r.now).Doubt; got != doubt {
		r.t.Fatalf("doubt is %q, want %q", got, doubt)
	}
}

func TestTrustFollowsTheFix(t *testing.T) {
	r := newRig(t)
	r.want(NoLink)
	for _, c := range []struct {
		fix      uint8
		lat, lon int32
		want     Doubt
	}{
		{1, 0, 0, NoGPSFix}, {3, 0, 0, NoPosition}, {3, 910000000, 1, NoPosition}, {3, homeLat, homeLon, Trusted},
		{2, homeLat, homeLon, NoGPSFix}, {0, homeLat + 90000, homeLon, NoGPSFix}, {4, homeLat, homeLon, Trusted},
	} {
		r.fix = c.fix
		r.step(200, c.lat, c.lon)
		r.want(c.want)
	}
	for range 4 {
		r.wait(1000)
		r.send(wire.GlobalPositionInt{BootMs: r.bootMs, Lat: homeLat, Lon: homeLon})
	}
	r.want(NoGPSFix)
}

func TestEstimatorFlags(t *testing.T) {
	for m, want := range map[wire.Message]Doubt{
		wire.EKFStatusReport{Flags: 16}: Trusted, wire.EKFStatusReport{Flags: 8}: BadEstimate,
		wire.EKFStatusReport{Flags: 16 | 1024}: BadEstimate, wire.EKFStatusReport{Flags: 16 | 32768}: GPSGlitch,
		wire.EstimatorStatus{Flags: 16 | 128}: BadEstimate, wire.EstimatorStatus{Flags: 16 | 1024}: GPSGlitch,
	} {
		r := newRig(t)
		r.stay(200)
		r.send(m)
		r.want(want)
	}
}

func TestSlowStaleAndFrozenStreams(t *testing.T) {
	r := newRig(t)
	for _, gap := range []int{700, 1400, 1000, 1900} {
		r.stay(0)
		r.wait(gap)
		r.want(Trusted)
	}
	for range 3 {
		r.bootMs -= 1000
		r.stay(1000)
	}
	r.want(Trusted)
	r.bootMs -= 1000
	r.stay(1000)
	r.want(StalePosition)
	r.stay(200)
	r.wait(2500)
	r.want(StalePosition)
	r.wait(3000)
	r.want(NoLink)
}

func TestJumpIsDoubtedUntilItHolds(t *testing.T) {
	const far = homeLat + 27000 // 300 m
	r := newRig(t)
	for range 10 {
		r.stay(200)
		r.want(Trusted)
		r.step(200, far, homeLon)
		r.want(GPSGlitch)
	}
	for range 4 {
		r.step(200, far, homeLon)
		r.want(GPSGlitch)
	}
	r.step(200, far, homeLon)
	r.want(Trusted)

	r = newRig(t)
	r.step(200, 1, 1799999990)
	r.step(200, 1, -1799999990)
	r.want(Trusted)
}

func TestGPSTimeAndReboot(t *testing.T) {
	utc := time.Date(2026, 5, 1, 12, 0, 0, 0, time.UTC)
	r := newRig(t)
	for _, c := range []struct {
		fix uint8
		at  time.Time
	}{{1, utc}, {3, utc.AddDate(-12, 0, 0)}, {3, utc.AddDate(80, 0, 0)}, {3, utc}} {
		r.fix = c.fix
		if got := r.stay(200).Fix.UTC; !got.IsZero() {
			t.Fatalf("dated %v too early", got)
		}
		r.send(wire.SystemTime{UnixUsec: uint64(c.at.UnixMicro()), BootMs: r.bootMs})
	}
	r.stay(2000)
	r.bootMs -= 1200
	if s := r.stay(0); s.Reboots != 0 || !s.Fix.UTC.Equal(utc.Add(800*time.Millisecond)) {
		t.Fatalf("after a step back: %+v", s)
	}
	r.bootMs = 3000
	if s := r.stay(0); s.Reboots != 1 || !s.Fix.UTC.IsZero() {
		t.Fatalf("after a reboot: %+v", s)
	}
	r.send(wire.GPSRawInt{FixType: 3, TimeUsec: uint64(utc.UnixMicro())})
	r.wait(100)
	r.send(wire.GlobalPositionInt{BootMs: r.bootMs})
	if got := r.v.State(r.now).Fix.UTC; !got.Equal(utc.Add(100 * time.Millisecond)) {
		t.Fatalf("from the receiver's time: %v", got)
	}
}

func TestAirborne(t *testing.T) {
	r := newRig(t)
	check := func(when string, want bool) {
		t.Helper()
		if r.stay(1000).Airborne != want {
			t.Fatalf("%s: airborne is not %v", when, want)
		}
	}
	r.beat.BaseMode = wire.ModeFlagArmed
	check("armed", false)
	r.altMM = 10_000
	check("climbed", true)
	r.altMM = 0
	check("just down", true)
	check("at rest", false)
	r.send(wire.ExtendedSysState{LandedState: wire.LandedInAir})
	check("says so", true)
	r.beat.BaseMode = 0
	check("disarmed", false)
}

func TestOtherSendersChangeNothing(t *testing.T) {
	r := newRig(t)
	others := []*wire.Frame{
		frameOf(7, 154, wire.Heartbeat{Type: 26, Autopilot: 3, BaseMode: 128}),
		frameOf(255, 190, wire.Heartbeat{Type: 6, Autopilot: 8, BaseMode: 128}),
		frameOf(7, 156, wire.Heartbeat{Type: 27, BaseMode: 128}),
		frameOf(7, 154, wire.GlobalPositionInt{Lat: 1, Lon: 1}),
	}
	for range 2 {
		for _, f := range others {
			if r.v.Handle(r.now, f) {
				t.Fatalf("took %+v for the autopilot", f.Header)
			}
		}
		r.send(r.beat)
	}
	if s := r.v.State(r.now); !s.Linked || s.Armed || s.Type != 2 || s.Mode != 5 || s.Fixes != 0 {
		t.Errorf("got %+v", s)
	}
}

func TestTwoVehicles(t *testing.T) {
	for id, want := range map[uint8]Doubt{0: TwoVehicles, 7: Trusted} {
		r := newRig(t)
		r.v = NewTrackerWithID(id)
		for range 10 {
			r.v.Handle(r.now, frameOf(9, 1, r.beat))
			r.stay(1000)
			r.want(want)
		}
		for range 7 {
			r.stay(1000)
		}
		r.want(Trusted)
	}
}

func TestLateNeighbourIsNamedButNeverFollowed(t *testing.T) {
	r := newRig(t)
	for i := range 20 {
		if i < 8 {
			r.stay(0)
		}
		if r.wait(1000); i > 4 {
			r.v.Handle(r.now, frameOf(9, 1, r.beat))
		}
	}
	if s := r.v.State(r.now); s.SystemID != 7 || s.OtherSystemID != 9 || s.Doubt != NoLink {
		t.Errorf("got %+v", s)
	}
}

func TestAFixAllocatesNothing(t *testing.T) {
	r := newRig(t)
	r.stay(200)
	raw := frameOf(7, 1, wire.GlobalPositionInt{BootMs: r.bootMs, Lat: homeLat, Lon: homeLon}).Raw()
	var parser wire.Parser
	allocs := testing.AllocsPerRun(100, func() {
		parser.Feed(raw, func(f *wire.Frame) { r.v.Handle(r.now, f) })
		r.v.State(r.now)
	})
	if fixes := r.v.State(r.now).Fixes; allocs != 0 || fixes != 102 {
		t.Errorf("%v allocations for each of %d fixes", allocs, fixes)
	}
}

func TestWithoutAnEKFTheReceiverMustAgree(t *testing.T) {
	r := newRig(t)
	r.stay(200)
	r.send(wire.EKFStatusReport{})
	r.want(BadEstimate)
	r.send(wire.GPSRawInt{FixType: 3, Lat: homeLat, Lon: homeLon})
	r.want(Trusted)
	r.send(wire.EKFStatusReport{Flags: 16})
	r.send(wire.EKFStatusReport{})
	r.want(BadEstimate)
}

func TestPositionsOutliveLostHeartbeats(t *testing.T) {
	r := newRig(t)
	r.stay(200)
	r.wait(6000)
	r.send(wire.GPSRawInt{FixType: 3})
	r.send(wire.GlobalPositionInt{BootMs: r.bootMs, Lat: homeLat, Lon: homeLon})
	if s := r.v.State(r.now); s.Linked || s.Doubt != Trusted {
		t.Errorf("got %+v", s)
	}
}
