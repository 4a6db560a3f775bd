package guard

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	copterAuto, copterLoiter, copterRTL, copterBrake = 3, 5, 6, 17
	px4Position, px4Hold, px4Land                    = 0x30000, 0x03040000, 0x06040000
)

// sortie moves along the line east of the origin, where home is.
type sortie struct {
	*flight
	*vehicle.State
	eastM, northM float64
	commands      []string
	commandAtM    float64
}

func newSortie(t *testing.T, action Action, zones ...geofence.Zone) *sortie {
	s := &sortie{flight: newFlight(t, zones...)}
	s.guard = New(Settings{WarnDistanceM: 50, Lookahead: 10 * time.Second, Action: action, BrakingMS2: 2.5, LinkDelay: 600 * time.Millisecond})
	s.State = s.in.Vehicle
	s.Autopilot, s.Type, s.Mode, s.SystemStatus = wire.AutopilotArduPilot, wire.TypeQuadrotor, copterAuto, wire.StateActive
	s.HasHome, s.HomeLat, s.HomeLng, s.Fix.AltRel = true, origin.Lat, origin.Lng, 50
	return s
}

// tick is 200 ms in which the velocity changes towards the one given, by at most 10 m/s².
func (s *sortie) tick(north, east float64) {
	fix := &s.Fix
	fix.VN += min(max(north-fix.VN, -2), 2)
	fix.VE += min(max(east-fix.VE, -2), 2)
	s.northM, s.eastM = s.northM+fix.VN/5, s.eastM+fix.VE/5
	p := geofence.Offset(origin, s.northM, s.eastM)
	s.in.Now = s.in.Now.Add(200 * time.Millisecond)
	fix.At, fix.BootMs, fix.Lat, fix.Lng = s.in.Now, fix.BootMs+200, p.Lat, p.Lng
	s.Fixes++
	out := s.guard.Step(s.in)
	s.note(out)
	if c := out.Command; c != nil {
		if s.commands = append(s.commands, fmt.Sprint(c.Params[:3])); c.Confirmation == 0 {
			s.commandAtM = s.eastM
		}
	}
}

func (s *sortie) fly(eastMS float64, seconds float64) {
	for range int(seconds * 5) {
		s.tick(0, eastMS)
	}
}

// approach flies east until a new command comes, or for a minute.
func (s *sortie) approach(eastMS float64) {
	for before, n := len(s.commands), 0; len(s.commands) == before && n < 300; n++ {
		s.tick(0, eastMS)
	}
}

// obeyHold stops, or turns a plane back, and goes on until the next command or for 30 s.
func (s *sortie) obeyHold() {
	frame, before := s.Airframe(), len(s.commands)
	s.Mode = frame.Hold
	for n := 0; len(s.commands) == before && n < 150; n++ {
		s.tick(0, map[bool]float64{true: -15}[frame.Orbits])
	}
}

// returnsStraightHome gives the vehicle an empty plan, and parameters that choose no landing.
func (s *sortie) returnsStraightHome(more ...wire.Message) {
	tracker, name := vehicle.NewTracker(), map[bool]string{true: "RTL_TYPE", false: "RTL_AUTOLAND"}[s.Autopilot == wire.AutopilotPX4]
	var parser wire.Parser
	for _, m := range append([]wire.Message{wire.Heartbeat{Autopilot: s.Autopilot, Type: s.Type}, wire.ParamValue{Name: wire.ParamName(name)}}, more...) {
		parser.Feed(wire.Append(nil, wire.Header{SystemID: 1, ComponentID: 1}, m), func(f *wire.Frame) { tracker.Handle(s.in.Now, f) })
	}
	s.Params, s.in.Plan = tracker.State(s.in.Now).Params, &vehicle.Plan{}
}

func (s *sortie) expectTold(t *testing.T, part string) {
	t.Helper()
	if all := strings.Join(s.alerts, "\n"); !strings.Contains(all, part) {
		t.Errorf("the pilot never saw %q in:\n%s", part, all)
	}
}

func TestLookAheadGivesDistanceAndSeconds(t *testing.T) {
	s := newSortie(t, Warn, strip("A", 400.5, 600))
	s.Fix.VE = 20
	s.fly(20, 11)
	expect(t, s.alerts, "No-fly zones: clear, No-fly warning 197m 10s: A")
	s.fly(20, 30)
	expect(t, s.events, "clear, warning A, breach A, warning A, clear")
	expect(t, s.commands, "")
}

func TestAlongOrAwayIsNoConflict(t *testing.T) {
	for name, velocity := range map[string][2]float64{"along": {20, 0}, "away": {5, -20}} {
		s := newSortie(t, Hold, strip("A", 12, 200))
		for range 100 {
			if s.tick(velocity[0], velocity[1]); s.last.Seconds > 0 {
				t.Fatalf("%s: %+v", name, s.last)
			}
		}
		expect(t, s.commands, "")
	}
}

func TestTheWayOutIgnoresSeamsAndNeighbours(t *testing.T) {
	s := newSortie(t, Warn, strip("A#1", -119.5, 5), strip("A#2", 5, 60), strip("B", 60, 300))
	s.fly(0, 1)
	expect(t, s.alerts, "BREACH exit W 120m: A")
}

func TestEachVehicleGetsItsOwnMode(t *testing.T) {
	const ardupilot, px4, none = 3, 12, ""
	for name, c := range map[string]struct {
		autopilot, kind, vtol uint8
		mode                  uint32
		hold, rtl, land       string // the last two follow the hold
	}{
		"Copter":            {ardupilot, 2, 0, 3, "[1 17 0]", "[1 6 0]", "[1 9 0]"},
		"Plane":             {ardupilot, 1, 0, 10, "[1 12 0]", "[1 11 0]", none},
		"QuadPlane":         {ardupilot, 1, 4, 10, "[1 12 0]", "[1 11 0]", "[1 20 0]"},
		"QuadPlane, hover":  {ardupilot, 20, 3, 10, "[1 19 0]", "[1 21 0]", "[1 20 0]"},
		"Rover":             {ardupilot, 10, 0, 10, "[1 4 0]", "[1 11 0]", none},
		"PX4 copter":        {px4, 2, 0, px4Position, "[1 4 3]", "[1 4 5]", "[1 4 6]"},
		"PX4 plane":         {px4, 1, 0, px4Position, "[1 4 3]", "[1 4 5]", none},
		"submarine":         {ardupilot, 12, 0, 3, none, none, none},
		"airship":           {px4, 7, 0, px4Position, none, none, none},
		"another autopilot": {0, 2, 0, 3, none, none, none},
	} {
		for action, want := range map[Action]string{Warn: none, Hold: c.hold, Return: c.hold + c.rtl, Land: c.hold + c.land} {
			s := newSortie(t, action, strip("A", 700, 900))
			s.Autopilot, s.Type, s.VTOLState, s.Mode = c.autopilot, c.kind, c.vtol, c.mode
			s.returnsStraightHome()
			if s.approach(15); len(s.commands) > 0 {
				s.obeyHold()
			}
			if strings.Join(s.commands, "") != want {
				t.Errorf("%s, %s: got %v, want %s", name, action, s.commands, want)
			}
		}
	}
}

func TestRestraint(t *testing.T) {
	for name, spoil := range map[string]func(*sortie){
		"disarmed":       func(s *sortie) { s.Armed = false },
		"on the ground":  func(s *sortie) { s.Airborne = false },
		"untrusted":      func(s *sortie) { s.Doubt = vehicle.BadEstimate },
		"no heartbeat":   func(s *sortie) { s.Linked = false },
		"unsynced":       func(s *sortie) { s.in.Zones.Synced = false },
		"crashed":        func(s *sortie) { s.SystemStatus = wire.StateEmergency },
		"PX4's failsafe": func(s *sortie) { s.Autopilot, s.Mode, s.SystemStatus = wire.AutopilotPX4, px4Hold, wire.StateCritical },
		"landing":        func(s *sortie) { s.LandedState = wire.LandedLanding },
		"in LAND":        func(s *sortie) { s.Mode = 9 },
		"in RTL":         func(s *sortie) { s.Mode = 6 },
		"a low plane":    func(s *sortie) { s.Type, s.Mode, s.Fix.AltRel = wire.TypeFixedWing, 5, 4 },
	} {
		s := newSortie(t, Hold, strip("A", 400, 500))
		spoil(s)
		if s.approach(15); len(s.commands) > 0 {
			t.Errorf("%s: %v", name, s.commands)
		}
	}
}

func TestOneSampleInsideIsNoCommandButSustainedOnesAre(t *testing.T) {
	s := newSortie(t, Hold, strip("A", 100, 900))
	s.fly(0, 3)
	s.eastM = 400
	s.tick(0, 0)
	s.eastM = 0
	s.fly(0, 10)
	expect(t, s.commands, "")
	s.eastM = 400
	s.fly(0, 2.6)
	expect(t, s.commands, "[1 17 0]")
}

func TestHoldIsReportedOnlyOnceStopped(t *testing.T) {
	s := newSortie(t, Hold, strip("A", 400, 500))
	s.approach(15)
	s.Mode = copterBrake
	s.fly(15, 0.4)
	expect(t, s.events, "clear, warning A, command A")
	s.fly(0, 60)
	s.expectTold(t, "Held")
	expect(t, s.commands, "[1 17 0]")

	s = newSortie(t, Hold, strip("A", 400, 500))
	s.approach(15)
	s.Mode = copterBrake
	s.fly(15, 15)
	s.expectTold(t, "NOT HELD, take over: A")
}

func TestNoCommandAfterThePilotOrAFailsafeTakesOver(t *testing.T) {
	s := newSortie(t, Hold, strip("A", 400, 900))
	s.Autopilot, s.Mode = wire.AutopilotPX4, px4Position
	s.approach(15)
	s.Mode = px4Hold
	s.fly(0, 20)
	s.Mode = px4Position
	s.fly(0, 20) // a long hover, in the clear, ends no encounter
	s.fly(15, 10)
	s.expectTold(t, "BREACH")
	s.Mode, s.SystemStatus = px4Land, wire.StateCritical
	s.fly(2, 10)
	s.Mode, s.SystemStatus = px4Position, wire.StateActive
	s.fly(-15, 20) // out again
	expect(t, s.commands, "[1 4 3]")
	s.approach(15)
	expect(t, s.commands, "[1 4 3], [1 4 3]")
}

func TestAHoldThatDoesNotLastIsReportedAndNotRepeated(t *testing.T) {
	s := newSortie(t, Hold, strip("A", 400, 900))
	s.approach(15)
	s.Mode = copterBrake
	s.tick(0, 15)
	s.Mode = copterLoiter
	s.fly(15, 20)
	s.expectTold(t, "NOT HELD, mode changed: A")
	s.expectTold(t, "BREACH")
	expect(t, s.commands, "[1 17 0]")
}

func TestAStickThatKeepsEndingTheHoldIsObeyedAfterThreeSeconds(t *testing.T) {
	s := newSortie(t, Hold, strip("A", 400, 900))
	s.Autopilot, s.Mode = wire.AutopilotPX4, px4Position
	s.approach(15)
	for range 30 {
		if s.tick(0, 15); s.Mode == px4Hold {
			s.Mode = px4Position
		} else if len(s.commands) <= 9 {
			s.Mode = px4Hold
		}
	}
	given := len(s.commands)
	s.fly(15, 20)
	s.expectTold(t, "warning only")
	if given < 3 || len(s.commands) > given {
		t.Errorf("%d holds, then %d more", given, len(s.commands)-given)
	}
}

func TestAnAcknowledgementWithoutTheModeIsAFailure(t *testing.T) {
	s := newSortie(t, Hold, strip("A", 400, 2000))
	s.approach(15)
	var parser wire.Parser
	for range 300 {
		parser.Feed(wire.Append(nil, wire.Header{SystemID: 1, ComponentID: 1}, wire.CommandAck{Command: wire.CmdSetMode}), s.guard.Hear)
		s.tick(0, 15)
	}
	s.expectTold(t, "NOT HELD, take over: A")
	expect(t, s.commands, "[1 17 0], [1 17 0], [1 17 0], [1 17 0]")
}

func TestThePilotTakesOverInsideAndHeadsOut(t *testing.T) {
	s := newSortie(t, Hold, strip("A", 100, 900))
	s.Mode = copterRTL // so that it gets inside uncommanded
	s.fly(15, 15)
	s.Mode = copterLoiter
	s.fly(0, 5)
	s.fly(-10, 30)
	expect(t, s.commands, "")
}

func TestAZoneThatAppearsAroundTheAircraftOnlyWarns(t *testing.T) {
	s := newSortie(t, Hold)
	s.fly(5, 5)
	s.in.Zones.Index = indexOf(t, strip("New", -100, 900))
	s.fly(5, 10)
	s.fly(-5, 60)
	s.expectTold(t, "BREACH exit W")
	expect(t, s.commands, "")
}

func TestHoldsWhenTheWayHomeIsNotClear(t *testing.T) {
	for name, c := range map[string]struct {
		homeEastM float64
		known     bool
		want      string
	}{
		"clear":           {-50, true, "[1 6 0]"},
		"crosses a zone":  {-500, true, "[1 17 0]"},
		"ends in a zone":  {-150, true, "[1 17 0]"},
		"beyond the zone": {800, true, "[1 17 0]"},
		"home unknown":    {-50, false, "[1 17 0]"},
	} {
		s := newSortie(t, Return, strip("A", 400, 500), strip("Behind", -200, -100))
		home := geofence.Offset(origin, 0, c.homeEastM)
		s.HasHome, s.HomeLat, s.HomeLng = c.known, home.Lat, home.Lng
		s.returnsStraightHome()
		s.approach(15)
		if s.obeyHold(); s.commands[len(s.commands)-1] != c.want {
			t.Errorf("%s: got %v", name, s.commands)
		}
	}
}

func TestAPlaneIsStoppedWithRoomForItsWholeOrbit(t *testing.T) {
	for _, radiusM := range []float64{60, 200, 400} {
		s := newSortie(t, Hold, strip("A", 1200, 1300))
		s.Type, s.Mode, s.guard.settings.LoiterRadiusM, s.Fix.VE = wire.TypeFixedWing, 10, radiusM, 25
		s.approach(25)
		if room, least := 1200-s.commandAtM, math.Max(radiusM, 150)+25; room < least || room > least+80 {
			t.Errorf("radius %v m: commanded %v m out", radiusM, room)
		}
	}
}

func TestPermits(t *testing.T) {
	noon := time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		permit Permit
		utc    time.Time
		valid  bool
	}{
		"by name":         {Permit{Zone: "A"}, noon, true},
		"by zone_id":      {Permit{ZoneID: new(uint64(0))}, noon, true},
		"another zone":    {Permit{Zone: "B"}, noon, false},
		"another zone_id": {Permit{ZoneID: new(uint64(7))}, noon, false},
		"too early":       {Permit{Zone: "A"}, noon.Add(-time.Second), false},
		"expired":         {Permit{Zone: "A"}, noon.Add(time.Hour), false},
		"no trusted time": {Permit{Zone: "A"}, time.Time{}, false},
	} {
		s := newSortie(t, Hold, strip("A#1", 200, 300), strip("A#2", 300, 2000))
		c.permit.Start, c.permit.End, c.permit.Reference = noon, noon.Add(time.Hour), "CAA-17"
		settings := s.guard.settings
		settings.Permits = []Permit{c.permit}
		s.guard, s.in.UTC = New(settings), c.utc
		if s.approach(15); (len(s.commands) == 0) != c.valid {
			t.Errorf("%s: commands %v", name, s.commands)
		}
		if !c.valid {
			continue
		}
		expect(t, s.alerts, "No-fly zones: clear, Permit CAA-17 in zone: A")
		s.in.UTC = noon.Add(time.Hour) // it runs out around the aircraft
		s.fly(15, 10)
		expect(t, s.events, "clear, permit A, breach A, protection A")
		expect(t, s.commands, "")
	}
}

func TestAPermitMatchesEitherSpellingOfAnAccent(t *testing.T) {
	const composed, decomposed = "Z\u00fcrich", "Zu\u0308rich"
	if !(&Permit{Zone: composed}).Covers(decomposed+"#2", 0) || !(&Permit{Zone: decomposed}).Covers(composed, 0) || (&Permit{Zone: "Zurich"}).Covers(composed, 0) {
		t.Fail()
	}
}

func TestAHoverHoldEndsWhenThePilotFliesOff(t *testing.T) {
	const qHover, qLoiter = 18, 19
	s := newSortie(t, Hold, strip("A", 200, 300), strip("B", -600, -500))
	s.Type, s.Mode = 20, qHover
	s.approach(8)
	s.Mode = qLoiter
	s.fly(0, 5)
	s.fly(-10, 67)
	s.expectTold(t, "Held, switch mode to fly: A")
	s.expectTold(t, "HOLD for no-fly zone: B")
}

func TestNotHeldStandsWhileTheAircraftRunsOn(t *testing.T) {
	s := newSortie(t, Hold, strip("A", 200, 900))
	s.approach(10)
	s.Mode = copterBrake
	if s.fly(10, 0.4); s.notHeld {
		t.Error("a hold that has only begun was called failed")
	}
	s.Mode = copterLoiter
	if s.fly(10, 12); !s.notHeld || s.last.Level != Breach {
		t.Errorf("12 s after the mode changed: %q", s.alerts)
	}
	if s.fly(-10, 12); s.notHeld || s.last.Level != Warning {
		t.Errorf("outside and leaving: %q", s.alerts)
	}
}
