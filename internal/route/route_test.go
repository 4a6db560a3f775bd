package route

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

func at(lat, lng float64) geofence.Point { return geofence.Point{Lat: lat, Lng: lng} }

func item(command int, lat, lng float64, params ...float64) Item {
	it := Item{Command: command, Frame: 3, At: at(lat, lng)}
	copy(it.Params[:], params)
	return it
}

func mission(items ...Item) Mission {
	for i := range items {
		items[i].Label, items[i].JumpID = fmt.Sprint(i+1), i+1
	}
	return Mission{Home: at(47, 8), Items: items}
}

func box(id string, south, west, north, east float64) geofence.Zone {
	return geofence.Zone{ID: id, Ring: []geofence.Point{at(south, west), at(south, east), at(north, east), at(north, west)}}
}

func check(t *testing.T, legs []Leg, zones ...geofence.Zone) Findings {
	t.Helper()
	builder := geofence.NewBuilder(0, 0)
	for _, z := range zones {
		if err := builder.Add(z); err != nil {
			t.Fatal(err)
		}
	}
	found, err := Check(t.Context(), Route{Legs: legs}, builder.Build(), Conditions{WarnM: 50})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func between(a, b geofence.Point) []Leg { return []Leg{{From: Stop{At: a}, To: Stop{At: b}}} }

func TestLegs(t *testing.T) {
	a, b, c, nan := item(Waypoint, 47.1, 8), item(Waypoint, 47.1, 8.1), item(Waypoint, 47, 8.1), math.NaN()
	rally := mission(a)
	rally.Rally = []geofence.Point{at(47.11, 8), at(48, 8)}
	homeless := mission(a, b)
	homeless.Home = geofence.Point{}
	for want, m := range map[string]Mission{
		"home>1 1>2 2>home":                    mission(a, b),
		"home>2 2>5 5>home":                    mission(item(Takeoff, 0, 0), a, item(195, 1, 1), item(ROI, 2, 2), b, item(Land, nan, nan)),
		"home>1 1>home home>3 3>home":          mission(a, item(ReturnHome, 0, 0), b),
		"home>1 1>2 2>3 3>home 3>1":            mission(a, b, c, item(Jump, 0, 0, 1, -1)),
		"home>1 1>2 2>3 3>home":                mission(a, b, c, item(Jump, 0, 0, 1, 0)),
		"home>2 2>3 3>home 3>2":                mission(item(JumpTag, 0, 0, 7), a, b, item(JumpToTag, 0, 0, 7, 1)),
		"home>1 1>2 2>home home>2":             mission(item(Takeoff, 47.01, 8), b),
		"home>1 2>2(80) 1>home":                mission(a, item(LoiterTurns, 0, 0, 1, 0, -80)),
		"home>1 1>1(10) 1>home":                mission(item(LoiterTurns, 47.1, 8, 1)),
		"home>1 1>home":                        mission(item(LoiterUnlim, 47.1, 8, 0, 0, 50)),
		"home>1 1>the home set by 2":           mission(a, item(SetHome, 47.2, 8)),
		"home>1 1>home 1>rally point 1":        rally,
		"home>1 1>2 2>home (no home is noted)": homeless,
	} {
		way, err := m.Route(Craft{Kinds: vehicle.Rotors})
		var legs []string
		for _, leg := range way.Legs {
			legs = append(legs, strings.TrimSuffix(fmt.Sprintf("%s>%s(%g)", leg.From.Label, leg.To.Label, leg.RadiusM), "(0)"))
		}
		if len(way.Notes) > 0 {
			legs = append(legs, "(no home is noted)")
		}
		if got := strings.Join(legs, " "); err != nil || got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, it := range map[string]Item{
		"local": {Command: Waypoint, Frame: 1}, "fence": item(5001, 47, 8), "rally": item(5100, 47, 8), "not known": item(36, 47, 8),
		"swapped": item(Waypoint, 149, -35), "projected": item(Waypoint, 2600000, 1200000), "out of range": item(Waypoint, 47, 190),
		"lacks": item(Waypoint, 47, math.NaN()), "jumps to 9": item(Jump, 0, 0, 9, 1), "wrong sign": item(Waypoint, -47, -172),
		"radius": item(LoiterTime, 47, 8, 0, 0, math.Inf(1)),
	} {
		if _, err := mission(it).Route(Craft{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLongLegsFollowTheGreatCircle(t *testing.T) {
	// Its top is at atan(tan 60° / cos 2°) = 60.01511°.
	found := check(t, between(at(60, 178), at(60, -178)), box("arc", 60.015, 179.999, 60.0152, 180.001), box("parallel", 59.999, 179.99, 60.001, 180.01))
	if len(found.Conflicts) != 1 || found.Conflicts[0].Zone != "arc" || len(found.Zones) != 1 {
		t.Errorf("%+v", found)
	}
}

func TestPiecesAreOneZone(t *testing.T) {
	found := check(t, between(at(47, 8), at(47, 8.1)),
		box("A#1", 46.9, 8.02, 47.1, 8.03), box("A#2", 46.9, 8.03, 47.1, 8.04), box("near", 47.0003, 8.06, 47.1, 8.0601), box("far", 48, 8, 49, 9))
	if len(found.Conflicts) != 1 || math.Abs(found.Conflicts[0].Lng-8.02) > 1e-6 || len(found.Zones) != 2 || found.Zones[0] != (Nearby{Name: "A"}) {
		t.Errorf("%+v", found)
	}
}

func TestOrbitReachesItsRadius(t *testing.T) {
	centre := Stop{At: at(47, 8)} // 111.2 m south of the zone
	for radius, conflicts := range map[float64]int{110: 0, 112: 1} {
		found := check(t, []Leg{{From: centre, To: centre, RadiusM: radius}}, box("A", 47.001, 7, 48, 9))
		if len(found.Conflicts) != conflicts || !found.Near {
			t.Errorf("%g m: %+v", radius, found)
		}
	}
}

func TestDistanceAgreesWithDenseSampling(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	zone := box("A", 47.01, 8.01, 47.015, 8.02)
	builder := geofence.NewBuilder(0, 0)
	_ = builder.Add(zone)
	index := builder.Build()
	for range 100 {
		a, b := at(47+random.Float64()/30, 8+random.Float64()/30), at(47+random.Float64()/30, 8+random.Float64()/30)
		north, east := geofence.Displacement(a, b)
		want := math.Inf(1)
		for step := 0.0; step <= 2000; step++ {
			hit, _ := index.Nearest(geofence.Offset(a, north*step/2000, east*step/2000), math.Inf(1), nil)
			want = min(want, hit.DistanceM)
		}
		found := check(t, between(a, b), zone)
		if math.Abs(found.Zones[0].DistanceM-want) > 1.2 || want == 0 && len(found.Conflicts) != 1 {
			t.Errorf("%v to %v: %+v, want %.1f m", a, b, found, want)
		}
	}
}
