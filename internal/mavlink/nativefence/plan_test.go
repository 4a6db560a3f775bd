package nativefence

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

var home = geofence.Point{Lat: 45.5, Lng: -73.5}

// box is a 100 m square whose south-west corner is this far from home.
func box(id string, north, east float64) geofence.Zone {
	z := geofence.Zone{ID: id}
	for _, c := range [][2]float64{{0, 0}, {0, 100}, {100, 100}, {100, 0}, {0, 0}} {
		z.Ring = append(z.Ring, geofence.Offset(home, north+c[0], east+c[1]))
	}
	return z
}

func inputOf(t *testing.T, zones ...geofence.Zone) Input {
	b := geofence.NewBuilder(0, 0)
	in := Input{Vehicle: vehicle.State{Fix: vehicle.Fix{Lat: home.Lat, Lng: home.Lng}}, UTC: time.Now()}
	for _, z := range zones {
		if err := b.Add(z); err != nil {
			t.Fatal(err)
		}
	}
	in.Zones = guard.Zones{Index: b.Build(), Synced: true}
	copy(in.Digest[:], fmt.Sprint(len(zones)))
	return in
}

func TestZonesLeftOutAreNamed(t *testing.T) {
	bow := box("bow", 300, 0)
	bow.Ring[1], bow.Ring[2] = bow.Ring[2], bow.Ring[1]
	in := inputOf(t, box("home", -50, -50), box("permit", 200, 0), bow, box("kept", 400, 0), box("far", 600, 0))
	permits := []guard.Permit{{Zone: "permit", End: in.UTC.Add(time.Hour)}, {Zone: "kept", End: in.UTC}}
	p := (&planner{in, permits, capacity{px4: true, limit: 7}, new(pieceCache)}).plan(nil, nil)
	want := []status.LeftOut{
		{Zone: "home", Reason: "PX4 ignores a zone that holds home"}, {Zone: "permit", Reason: "it is under a valid permit"},
		{Zone: "bow", Reason: "its ring crosses itself"}, {Zone: "far", Reason: "no room"},
	}
	if !slices.Equal(p.leftOut, want) || len(p.held) != 1 || len(join(p.shapes)) != 4 {
		t.Errorf("%+v", p)
	}
}

func TestAntimeridian(t *testing.T) {
	for west, usable := range map[float64]bool{178: true, 179.5: false, -180.5: false, 181: true} {
		_, err := exclusion([]geofence.Point{{Lat: 0, Lng: west}, {Lat: 0, Lng: west + 1}, {Lat: 1, Lng: west}})
		if (err == nil) != usable {
			t.Errorf("from %g: %v", west, err)
		}
	}
}

func TestNoiseSwapsNoZone(t *testing.T) {
	p := planner{cache: new(pieceCache), Input: inputOf(t, box("north", 500, -50), box("south", -600, -50)), room: capacity{px4: true, limit: 4}}
	first, noise := p.plan(nil, nil), rand.New(rand.NewPCG(1, 2))
	ours := func(north float64) []string {
		p.Vehicle.Fix.Lat = geofence.Offset(home, north, 0).Lat
		return p.plan(first.shapes, first.ours).ours
	}
	for range 200 {
		if !slices.Equal(ours(noise.NormFloat64()*5), first.ours) {
			t.Fatal("noise changed the plan")
		}
	}
	if slices.Equal(ours(200), ours(-200)) {
		t.Error("a real move changed nothing")
	}
}

func TestCopterHoldsSixZonesOfTenVertices(t *testing.T) {
	ten := slices.Repeat(shape{{Command: exclusionVertex}}, 10)
	room := capacityOf(&vehicle.State{Autopilot: 3, Type: 2})
	if !room.fits(slices.Repeat([]shape{ten}, 5), ten) || room.fits(slices.Repeat([]shape{ten}, 6), ten) {
		t.Errorf("%+v", room)
	}
}

func TestMarginIsWholeOnEverySideAndLeavesTheAircraftOutside(t *testing.T) {
	bay := geofence.Zone{ID: "bay"}
	for _, c := range [][2]float64{{0, 0}, {0, 300}, {300, 300}, {300, 200}, {50, 150}, {300, 100}, {600, 20}} {
		bay.Ring = append(bay.Ring, geofence.Offset(home, 500+c[0], c[1]))
	}
	for _, c := range []struct {
		zone    geofence.Zone
		marginM float64
	}{{box("far", 200, -50), 45}, {bay, 45}, {box("near", 33, -50), 20}, {box("corner", 40, 40), 30}, {box("beside", 12, -50), 0}} {
		in := inputOf(t, c.zone)
		in.OverrunM = 41
		p := (&planner{in, nil, capacity{limit: 560}, new(pieceCache)}).plan(nil, nil)
		var stored geofence.Zone
		for _, item := range p.shapes[0] {
			stored.Ring = append(stored.Ring, geofence.Point{Lat: float64(item.X) / 1e7, Lng: float64(item.Y) / 1e7})
		}
		index := inputOf(t, stored).Zones.Index
		if _, near := index.Nearest(home, homeMarginM, nil); near || p.marginM != c.marginM || (p.status("").Reason == "") != (c.marginM == 45) {
			t.Errorf("%s: %+v", c.zone.ID, p.status(""))
		}
		for _, corner := range c.zone.Ring {
			for turn := 0.0; turn < 6.3 && c.marginM > 0; turn += 0.1 {
				east, north := math.Sincos(turn)
				if _, inside := index.Containing(geofence.Offset(corner, north*(c.marginM-0.1), east*(c.marginM-0.1)), nil); !inside {
					t.Fatalf("%s: less than %g m round %v", c.zone.ID, c.marginM, corner)
				}
			}
		}
	}
}

func TestNoiseChangesNoMargin(t *testing.T) {
	p := planner{cache: new(pieceCache), Input: inputOf(t, box("near", 32, -50)), room: capacity{limit: 560}}
	p.OverrunM = 50
	first := p.plan(nil, nil)
	for _, north := range []float64{-2, 3, 6} {
		p.Vehicle.Fix.Lat = geofence.Offset(home, north, 0).Lat
		if again := p.plan(first.shapes, first.ours); !slices.Equal(again.ours, first.ours) {
			t.Errorf("%g m of noise changed the margin from %g to %g m", north, first.marginM, again.marginM)
		}
	}
}

func TestAWholeOutlineIsCutToFitAndLeavesHomeOutside(t *testing.T) {
	for _, gapM := range []float64{25, 500} {
		zone := geofence.Zone{ID: "airport", Filled: true}
		for i := range 400 {
			east, north := math.Sincos(float64(i) * math.Pi / 200)
			zone.Ring = append(zone.Ring, geofence.Offset(home, 3000+gapM+3000*north, 3000*east))
		}
		p := (&planner{inputOf(t, zone), nil, capacity{limit: 560}, new(pieceCache)}).plan(nil, nil)
		b := geofence.NewBuilder(0, 0)
		for _, s := range p.shapes {
			var ring []geofence.Point
			for _, item := range s {
				ring = append(ring, geofence.Point{Lat: float64(item.X) / 1e7, Lng: float64(item.Y) / 1e7})
			}
			_ = b.Add(geofence.Zone{Ring: ring})
		}
		fence := b.Build()
		_, holdsEdge := fence.Containing(geofence.Offset(home, gapM+1, 0), nil)
		if _, holdsHome := fence.Nearest(home, homeMarginM, nil); !holdsEdge || holdsHome {
			t.Errorf("%g m away: %d pieces, the edge inside %v, home inside %v, left out %v", gapM, fence.Len(), holdsEdge, holdsHome, p.leftOut)
		}
	}
}

func TestZonesStayWhileTheirSourceIsNotLoaded(t *testing.T) {
	p := planner{Input: inputOf(t, box("chain", 300, 0)), room: capacity{limit: 560}, cache: new(pieceCache)}
	first := p.plan(nil, nil)
	p.Input = inputOf(t, box("file", 5000, 0))
	p.Partial = true
	second := p.plan(first.shapes, first.ours)
	if len(second.shapes) != 2 || len(second.ours) != 2 || second.status("").Reason == "" {
		t.Errorf("got %+v", second)
	}
	if p.Partial = false; len(p.plan(second.shapes, second.ours).shapes) != 1 {
		t.Error("the zone that has gone is still stored")
	}
}

func TestAZoneStoredEarlierIsNotOverstated(t *testing.T) {
	p := planner{Input: inputOf(t, box("a", 20, -50)), room: capacity{limit: 560, px4: true}, cache: new(pieceCache)}
	p.OverrunM = 50
	first := p.plan(nil, nil)
	p.Zones, p.Partial = inputOf(t).Zones, true
	if kept := p.plan(first.shapes, first.ours); len(kept.held) != 1 || kept.marginM > first.marginM {
		t.Errorf("got %+v", kept)
	}
	p.Vehicle.Fix.Lat = geofence.Offset(home, 70, 0).Lat
	if inside := p.plan(first.shapes, first.ours); len(inside.held) != 0 || len(inside.leftOut) != 1 {
		t.Errorf("got %+v", inside)
	}
}

func TestWithASourceMissingKnownZonesStillComeAndGo(t *testing.T) {
	var far []geofence.Zone
	for i := range 30 {
		far = append(far, box(fmt.Sprint("far", i), 50_000+float64(i)*500, 0))
	}
	p := planner{Input: inputOf(t, far...), room: capacity{limit: 560}, cache: new(pieceCache)}
	full := p.plan(nil, nil)
	p.Input = inputOf(t, box("near", 300, 0))
	p.OverrunM = 40
	alone := p.plan(nil, nil)
	p.Partial = true
	crowded := p.plan(full.shapes, full.ours)
	if len(crowded.shapes) < len(full.shapes)-1 || !slices.Contains(crowded.ours, alone.ours[0]) {
		t.Errorf("the near zone found no room: %+v", crowded.leftOut)
	}
	p.OverrunM = 10
	p.permits = []guard.Permit{{Zone: "near", End: p.UTC.Add(time.Hour)}}
	if permitted := p.plan(alone.shapes, alone.ours); len(permitted.shapes) != 0 {
		t.Error("a zone under a permit is still stored")
	}
}
