package guard

import (
	"testing"

	"skyagent/internal/geofence"
)

func TestAGapWithholdsClearAndNothingElse(t *testing.T) {
	f := newFlight(t, strip("A", 1000, 1100))
	f.in.Zones.Gaps = geofence.NewGaps([]geofence.Gap{{Reason: "unread zone Ö", Message: "at length", Ring: strip("", 300, 1500).Ring}}, f.in.Zones.Index, 1)
	for east := 101.0; east < 2300; east += 2 {
		if level := f.at(east); level == Clear && (east > 330 && east < 1500 || east > 2130) {
			t.Fatalf("clear at %v m", east)
		} else if east == 501 && f.last.Explanation() != "at length" {
			t.Errorf("got %+v", f.last)
		}
	}
	expect(t, f.events, "clear, unknown, warning A, breach A, warning A, unknown, clear, unknown")
	expect(t, []string{f.alerts[1], f.alerts[len(f.alerts)-1]}, "No-fly state unknown: unread zone O, No-fly state unknown: no zone within 1 km")
}

func TestTheEdgeOfAGapDoesNotChatter(t *testing.T) {
	f := newFlight(t, strip("A", 1000, 1100))
	f.in.Zones.Gaps = geofence.NewGaps(nil, f.in.Zones.Index, 1)
	for i := range 100 {
		f.at(float64(3 - i%2*6))
	}
	expect(t, f.events, "clear")
}

func TestKnownZonesAreHeldInAGap(t *testing.T) {
	for name, gaps := range map[string][]geofence.Gap{"whole": nil, "cut short": {{Reason: "zone file was cut short"}}} {
		f := newFlight(t, strip("A", 200, 300))
		f.guard = New(Settings{WarnDistanceM: 5, Action: Hold})
		f.in.Zones.Gaps = geofence.NewGaps(gaps, f.in.Zones.Index, 200)
		v := f.in.Vehicle
		v.Autopilot, v.Type, v.Mode = 3, 2, 3 // an ArduCopter on a mission
		east, out := 0.0, Output{}
		for ; out.Command == nil && east < 200; east += 2 {
			f.in.Now = f.in.Now.Add(200e6)
			p := geofence.Offset(origin, 0, east)
			v.Fix.At, v.Fix.BootMs, v.Fix.Lat, v.Fix.Lng, v.Fix.VE, v.Fixes = f.in.Now, v.Fix.BootMs+200, p.Lat, p.Lng, 10, v.Fixes+1
			if out = f.guard.Step(f.in); east == 20 && (out.Protection.State != Ready || (out.Verdict.Level == Clear) != (gaps == nil)) {
				t.Errorf("%s: %+v", name, out)
			}
		}
		if east > 180 {
			t.Errorf("%s: no hold by %v m", name, east)
		}
	}
}

func TestAPermitIgnoresWhatCannotBeSeen(t *testing.T) {
	for zone, want := range map[string]bool{"A\u00a0ü#2": true, " A  u\u0308": true, "Aü": false, "A ü@1": false} {
		if got := (&Permit{Zone: "A ü"}).Covers(zone, 0); got != want {
			t.Errorf("%q: %v", zone, got)
		}
	}
}

func TestProtectionFailsWithNoZoneInRangeWhateverElseIsMissing(t *testing.T) {
	f := newFlight(t, strip("A", 5000, 5100))
	f.guard = New(Settings{Action: Hold})
	f.in.Zones.Gaps = geofence.NewGaps([]geofence.Gap{{Reason: "zone file is unusable"}}, f.in.Zones.Index, 1)
	f.in.Vehicle.Autopilot, f.in.Vehicle.Type = 3, 2
	if f.at(0); f.guard.Step(f.in).Protection != (Protection{Failed, "zone file is unusable"}) {
		t.Errorf("got %+v", f.guard.Step(f.in))
	}
}
