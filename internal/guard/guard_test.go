package guard

import (
	"math"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

var origin = geofence.Point{Lat: 47, Lng: 8}

// strip is a zone that lies across the way east from the origin.
func strip(id string, fromM, toM float64) geofence.Zone {
	at := func(north, east float64) geofence.Point { return geofence.Offset(origin, north, east) }
	return geofence.Zone{ID: id, Ring: []geofence.Point{at(-500, fromM), at(-500, toM), at(500, toM), at(500, fromM)}}
}

type flight struct {
	guard   *Guard
	in      Input
	last    Verdict
	notHeld bool
	events  []string
	alerts  []string
}

func indexOf(t *testing.T, zones ...geofence.Zone) *geofence.Index {
	t.Helper()
	b := geofence.NewBuilder(0, 0)
	for _, z := range zones {
		if err := b.Add(z); err != nil {
			t.Fatal(err)
		}
	}
	return b.Build()
}

func newFlight(t *testing.T, zones ...geofence.Zone) *flight {
	return &flight{guard: New(Settings{WarnDistanceM: 50}), in: Input{
		Now:     time.Unix(1e9, 0),
		Vehicle: &vehicle.State{Linked: true, Armed: true, Airborne: true},
		Zones:   Zones{Index: indexOf(t, zones...), Synced: true},
	}}
}

// at reports a fix eastM from the origin, 200 ms after the last.
func (f *flight) at(eastM float64) Level {
	f.in.Now = f.in.Now.Add(200 * time.Millisecond)
	p, v := geofence.Offset(origin, 0, eastM), f.in.Vehicle
	v.Fix = vehicle.Fix{At: f.in.Now, BootMs: v.Fix.BootMs + 200, Lat: p.Lat, Lng: p.Lng}
	v.Fixes++
	return f.step()
}

func (f *flight) step() Level { return f.note(f.guard.Step(f.in)) }

func (f *flight) note(out Output) Level {
	for _, e := range out.Events {
		f.events = append(f.events, strings.TrimSpace(e.Kind+" "+e.Zone))
	}
	for _, a := range out.Alerts {
		f.alerts = append(f.alerts, a.Text)
	}
	f.last, f.notHeld = out.Verdict, out.NotHeld
	return f.last.Level
}

func (f *flight) hover(eastM float64, seconds int) {
	for range 5 * seconds {
		f.at(eastM)
	}
}

func expect(t *testing.T, got []string, want string) {
	t.Helper()
	if joined := strings.Join(got, ", "); joined != want {
		t.Errorf("got  %s\nwant %s", joined, want)
	}
}

func TestFlightThroughPiecesAndANeighbour(t *testing.T) {
	f := newFlight(t, strip("A#1", 100, 200), strip("A#2", 200, 300), strip("B", 300, 400))
	for east := 1.0; east < 600; east += 2 {
		level := f.at(east)
		if inside := east > 100 && east < 400; inside && level != Breach || east < 100 && level == Breach || east > 50 && east < 450 && level == Clear {
			t.Fatalf("%s at %v m", level, east)
		}
	}
	expect(t, f.events, "clear, warning A, breach A, breach B, warning B, clear")
}

func TestNoChatterAlongAnEdge(t *testing.T) {
	for edge, want := range map[float64]string{100: "warning A, breach A", 50: "clear, warning A", 200: "breach A, breach B"} {
		f := newFlight(t, strip("A", 100, 200), strip("B", 200, 300))
		for i := range 1000 {
			f.at(edge - 4*math.Cos(float64(i)/10))
		}
		expect(t, f.events, want)
	}
}

func TestRestingJustOutsideEndsABreach(t *testing.T) {
	f := newFlight(t, strip("A", 100, 200))
	f.at(101)
	f.hover(98, 31)
	expect(t, f.events, "breach A, warning A")
}

func TestThinZoneBetweenFixes(t *testing.T) {
	for name, c := range map[string]struct {
		between func(*flight)
		to      float64
		want    Level
	}{
		"flown":  {func(*flight) {}, 104, Breach},
		"jump":   {func(*flight) {}, 140, Warning},
		"gap":    {func(f *flight) { f.in.Now = f.in.Now.Add(10 * time.Second) }, 104, Warning},
		"reboot": {func(f *flight) { f.in.Vehicle.Reboots++ }, 104, Warning},
		"glitch": {func(f *flight) { f.in.Vehicle.Doubt = vehicle.GPSGlitch; f.step(); f.in.Vehicle.Doubt = "" }, 104, Warning},
	} {
		f := newFlight(t, strip("A", 100, 101))
		f.at(98)
		c.between(f)
		if got := f.at(c.to); got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

func TestUnknownSaysWhy(t *testing.T) {
	for reason, spoil := range map[string]func(*Input){
		"no GPS fix":       func(in *Input) { in.Vehicle.Doubt = vehicle.NoGPSFix },
		"no position":      func(in *Input) { in.Vehicle.Fix.Lat = math.NaN() },
		"zones not synced": func(in *Input) { in.Zones.Synced = false },
	} {
		f := newFlight(t)
		f.at(0)
		spoil(&f.in)
		f.step()
		expect(t, f.events, "clear, unknown")
		expect(t, f.alerts, "No-fly zones: clear, No-fly state unknown: "+reason)
	}
}

func TestFlappingFixStaysUnknownButStillBreaches(t *testing.T) {
	f := newFlight(t, strip("A", 100, 200))
	for range 50 {
		f.at(0)
		f.in.Vehicle.Doubt = vehicle.NoGPSFix
		f.at(0)
		f.in.Vehicle.Doubt = ""
	}
	f.at(150)
	expect(t, f.events, "clear, unknown, clear, unknown, breach A")
}

func TestNewZoneAppliesWithoutANewFix(t *testing.T) {
	f := newFlight(t)
	f.at(150)
	f.in.Zones.Index = indexOf(t, strip("A", 100, 200))
	f.step()
	expect(t, f.events, "clear, breach A")
}

func TestAlertsWaitForTheLinkAndRepeat(t *testing.T) {
	f := newFlight(t, strip("A", 100, 200))
	f.in.Vehicle.Linked, f.in.Vehicle.Doubt, f.in.Zones.Stale = false, vehicle.NoLink, true
	f.hover(149.5, 5)
	expect(t, f.alerts, "")
	f.in.Vehicle.Doubt = vehicle.Trusted // positions are back, though no heartbeat is yet
	f.at(149.5)
	expect(t, f.alerts, "BREACH exit W 50m: A, No-fly zone cache is stale, still enforced")
	for airborne, want := range map[bool]int{true: 12, false: 2} {
		f.alerts, f.in.Vehicle.Airborne, f.in.Zones.Stale = nil, airborne, false
		if f.hover(150, 60); len(f.alerts) != want {
			t.Errorf("airborne %v: %d alerts in a minute, want %d", airborne, len(f.alerts), want)
		}
	}
}

func TestWording(t *testing.T) {
	for name, want := range map[string]string{
		"Jyväskylä Straße": "Jyvaskyla Strasse", "a\x1b[2J\n\xffb": "a?[2J ?b", "東京": "zone ",
		strings.Repeat("long ", 20) + "AREA B": "..AREA B",
	} {
		for _, level := range []Level{Warning, Breach} {
			text := alertFor(Verdict{Level: level, Zone: name, DistanceM: 5000}).Text
			if len(text) > 50 || !strings.Contains(text, want) || !strings.Contains(strings.ToLower(text), string(level)) ||
				strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
				t.Errorf("%q gave %q", name, text)
			}
		}
	}
}

func TestSteadyStepsDoNotAllocate(t *testing.T) {
	for _, east := range []float64{0, 80, 150} {
		f := newFlight(t, strip("A#1", 100, 200))
		f.at(east)
		if n := testing.AllocsPerRun(10, func() { f.at(east) }); n != 0 {
			t.Errorf("%v allocations at %v m", n, east)
		}
	}
}
