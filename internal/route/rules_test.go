package route

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"skyagent/internal/geofence"
)

// slope is ground that is 400 m high at home, and rises by so much for each metre north.
type slope float64

func (s slope) Ground(p geofence.Point, radiusM float64) geofence.Span {
	north, _ := geofence.Displacement(at(47, 8), p)
	return geofence.Between(400+float64(s)*(north-radiusM), 400+float64(s)*(north+radiusM))
}

func north(metres float64) geofence.Point { return geofence.Offset(at(47, 8), metres, 0) }

func flown(command int, northM float64, frame int, altM float64, params ...float64) Item {
	it := Item{Command: command, Frame: frame, AltM: altM}
	if copy(it.Params[:], params); northM != 0 {
		it.At = north(northM)
	}
	return it
}

// strip is a zone across the way north.
func strip(fromM, toM float64, rules geofence.Rules) geofence.Zone {
	z := box("A", north(fromM).Lat, 7.9, north(toM).Lat, 8.1)
	z.Rules = &rules
	return z
}

func agl(metres float32) geofence.Limit { return geofence.Limit{M: metres, Datum: geofence.Ground} }

func judge(t *testing.T, m Mission, under Conditions, zone geofence.Zone) Findings {
	t.Helper()
	way, err := m.Route(Craft{})
	builder := geofence.NewBuilder(0, 0)
	if err != nil || builder.Add(zone) != nil {
		t.Fatal(err)
	}
	under.WarnM, under.HeightMarginM = 50, 10
	found, err := Check(t.Context(), way, builder.Build(), under)
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func TestAMissionIsJudgedAtItsAltitudes(t *testing.T) {
	up := func(altM float64) Item { return flown(Takeoff, 0, FrameHome, altM) }
	to := func(northM, altM float64) Item { return flown(Waypoint, northM, FrameHome, altM) }
	land, nan := flown(Land, 0, FrameHome, 0), math.NaN()
	floor, low := strip(250, 300, geofence.Rules{Floor: agl(50)}), strip(250, 300, geofence.Rules{Ceiling: agl(30)})
	overHome := strip(-100, 100, geofence.Rules{Floor: agl(50)})
	altitude := strip(250, 300, geofence.Rules{Floor: geofence.Limit{M: 500, Datum: geofence.Sea}})
	for name, c := range map[string]struct {
		items   []Item
		zone    geofence.Zone
		terrain geofence.Terrain
		want    string // the kind of the first conflict, or why there is none
	}{
		"level under a floor":           {[]Item{up(30), to(500, 30), land}, floor, nil, Under},
		"within the margin":             {[]Item{up(35), to(500, 35), land}, floor, nil, "path"},
		"it may climb first":            {[]Item{up(30), to(5000, 60), land}, floor, nil, "path"},
		"it may descend last":           {[]Item{up(60), to(5000, 10), land}, floor, nil, "path"},
		"a long leg, near home":         {[]Item{up(30), to(5000, 30), land}, floor, nil, Under},
		"a long leg, far from home":     {[]Item{up(30), to(5000, 30), land}, strip(900, 950, *floor.Rules), nil, "path"},
		"far, over known flat ground":   {[]Item{up(30), to(5000, 30), land}, strip(900, 950, *floor.Rules), slope(0), Under},
		"the ground falls away":         {[]Item{up(30), to(500, 30), land}, floor, slope(-0.1), "path"},
		"following the falling ground":  {[]Item{flown(Takeoff, 0, FrameTerrain, 30), flown(Waypoint, 500, FrameTerrain, 30), flown(Land, 0, FrameTerrain, 0)}, floor, slope(-0.1), Under},
		"between two frames":            {[]Item{flown(Takeoff, 0, FrameTerrain, 30), flown(Waypoint, 500, FrameHome, -20), land}, floor, slope(-0.1), "path"},
		"above the sea, by home's own":  {[]Item{up(10), flown(Waypoint, 500, FrameSea, 415), land}, floor, nil, Under},
		"above the sea, too high":       {[]Item{up(10), flown(Waypoint, 500, FrameSea, 460), land}, floor, nil, "path"},
		"a floor above the sea":         {[]Item{up(30), to(500, 30), land}, altitude, nil, "path"},
		"the same, with terrain":        {[]Item{up(30), to(500, 30), land}, altitude, slope(0), Under},
		"zero keeps a height":           {[]Item{up(60), to(100, 0), to(500, 0), land}, floor, nil, "path"},
		"NaN keeps a height":            {[]Item{up(60), to(100, nan), to(500, nan), land}, floor, nil, "path"},
		"NaN keeps a low one":           {[]Item{up(30), to(500, nan), land}, floor, nil, Under},
		"an unknown frame":              {[]Item{up(30), flown(Waypoint, 500, FrameUnknown, 30), land}, floor, nil, "path"},
		"a command climbs":              {[]Item{up(30), flown(ChangeAltitude, 0, FrameUnknown, 0, 80, FrameHome), to(100, 30), to(500, 30), land}, floor, nil, "path"},
		"a condition climbs":            {[]Item{up(30), flown(ConditionAltitude, 0, FrameHome, 80), to(500, 30), land}, floor, nil, "path"},
		"a guided stretch":              {[]Item{up(30), flown(GuidedEnable, 0, FrameUnknown, 0, 1), to(500, 30), land}, floor, nil, "path"},
		"home is moved":                 {[]Item{up(30), flown(SetHome, 0, FrameHome, 0, 1), to(500, 30), land}, floor, nil, "path"},
		"a second take-off, elsewhere":  {[]Item{up(30), flown(Land, 200, FrameHome, 0), up(30), to(500, 30), land}, floor, nil, "path"},
		"a VTOL take-off above the sea": {[]Item{flown(VTOLTakeoff, 0, FrameSea, 410), to(500, 10), land}, floor, nil, "path"},
		"a jump brings a height":        {[]Item{up(30), to(400, 20), to(200, 20), to(100, 90), flown(Jump, 0, 0, 0, 2, 1), land}, floor, nil, "jump"},
		"a return may climb":            {[]Item{up(30), to(500, 30), flown(ReturnHome, 0, 0, 0)}, floor, nil, UnlessHigh},
		"a climb on the spot":           {[]Item{up(80), to(0, 10), to(500, 10), land}, overHome, nil, "climb"},
		"over a ceiling":                {[]Item{up(80), to(500, 80), to(100, 80), land}, low, nil, Over},
		"a return from terrain":         {[]Item{flown(Takeoff, 0, FrameTerrain, 30), flown(Waypoint, 500, FrameTerrain, 30)}, floor, nil, UnlessHigh},
		"a return from above the sea":   {[]Item{up(10), flown(Waypoint, 500, FrameSea, 415)}, floor, nil, UnlessHigh},
		"a landing beyond a ceiling":    {[]Item{up(80), to(500, 80), land}, low, nil, Over},
		"a return stays over":           {[]Item{up(80), to(500, 80)}, low, nil, Over},
		"a return may descend":          {[]Item{up(200), to(500, 200)}, strip(250, 300, geofence.Rules{Ceiling: agl(120)}), nil, "return"},
		"a landing reaches the ground":  {[]Item{up(80), to(500, 80), flown(Land, 100, FrameHome, 0)}, low, nil, "path"},
		"so does a take-off":            {[]Item{up(80), to(500, 80), to(150, 80), land}, strip(-50, 50, *low.Rules), nil, "climb"},
	} {
		m := mission(c.items...)
		m.HomeAltM = 400
		found := judge(t, m, Conditions{Terrain: c.terrain}, c.zone)
		got := found.Zones[0].WhyNot
		if len(found.Conflicts) > 0 {
			got = found.Conflicts[0].Kind
		}
		if got != c.want || found.Near != (got != Under) {
			t.Errorf("%s: got %q, want %q: %+v", name, got, c.want, found)
		}
	}
}

func TestAKnownReturnHeightIsJudged(t *testing.T) {
	for _, c := range []struct {
		flownM, returnM float64
		copter          bool
		rules           geofence.Rules
		conflicts       int
	}{
		{30, 60, true, geofence.Rules{Floor: agl(50)}, 1}, {30, 15, true, geofence.Rules{Floor: agl(50)}, 0},
		{80, 15, true, geofence.Rules{Ceiling: agl(30)}, 0}, {80, 15, false, geofence.Rules{Ceiling: agl(30)}, 1},
	} {
		for _, frame := range []int{FrameHome, FrameTerrain} {
			m := mission(flown(Takeoff, 0, frame, c.flownM), flown(Waypoint, 500, frame, c.flownM))
			m.ReturnM, m.KeepsHeight = c.returnM, c.copter
			if found := judge(t, m, Conditions{}, strip(150, 200, c.rules)); len(found.Conflicts) != c.conflicts {
				t.Errorf("%+v in frame %d: %+v", c, frame, found)
			}
		}
	}
}

// Whatever height an autopilot takes between two waypoints, a volume that it enters is a conflict.
func TestNoFlownPointIsMissed(t *testing.T) {
	random, entered, spared := rand.New(rand.NewPCG(3, 4)), 0, 0
	for range 1000 {
		ground := slope(0.03*random.Float64() - 0.015)
		groundAt := func(northM float64) float64 { return 400 + float64(ground)*northM }
		places, altitudes, items := [2]float64{1 + 1000*random.Float64(), 1000 + 2000*random.Float64()}, [2]float64{}, []Item{flown(Takeoff, 0, FrameHome, 20)}
		frames := [2]int{[]int{FrameSea, FrameHome, FrameTerrain}[random.IntN(3)], []int{FrameSea, FrameHome}[random.IntN(2)]}
		for i, northM := range places {
			altitudes[i] = groundAt(northM) + 5 + 200*random.Float64()
			items = append(items, flown(Waypoint, northM, frames[i], altitudes[i]-map[int]float64{FrameHome: 400, FrameTerrain: groundAt(northM)}[frames[i]]))
		}
		northM, seaM := places[0]+(places[1]-places[0])*random.Float64(), altitudes[random.IntN(2)]
		floor, heightM := agl(float32(300*random.Float64())), seaM-groundAt(northM)
		if random.IntN(2) == 0 {
			floor, heightM = geofence.Limit{M: floor.M + 400, Datum: geofence.Sea}, seaM
		}
		ceiling := geofence.Limit{M: floor.M + 60, Datum: floor.Datum}
		m, under := ardu(copter, items...), Conditions{}
		if m.HomeAltM = 400 * float64(random.IntN(2)); random.IntN(2) == 0 {
			under.Terrain = ground
		}
		met := false
		for _, conflict := range judge(t, m, under, strip(northM-5, northM+5, geofence.Rules{Floor: floor, Ceiling: ceiling})).Conflicts {
			met = met || conflict.To == "3"
		}
		if heightM >= float64(floor.M) && heightM <= float64(ceiling.M) {
			if entered++; !met {
				t.Errorf("%+v is at %.0f m in %v to %v, %.0f m north", items, heightM, floor, ceiling, northM)
			}
		} else if !met {
			spared++
		}
	}
	if entered < 100 || spared < 100 {
		t.Errorf("only %d entered, and %d were spared", entered, spared)
	}
}

func TestAZoneThatOneLegCertainlyEntersIsInNoDoubt(t *testing.T) {
	m := mission(flown(Waypoint, 100, FrameHome, 80), flown(Waypoint, 200, FrameHome, 80))
	if found := judge(t, m, Conditions{}, strip(-50, 300, geofence.Rules{Floor: agl(50)})); len(found.Conflicts) != 3 || found.Zones[0].Doubt != "" {
		t.Errorf("%+v", found)
	}
}

func TestDuration(t *testing.T) {
	out, back := flown(Waypoint, 3000, FrameHome, 30), flown(Waypoint, 1, FrameHome, 30)
	for name, c := range map[string]struct {
		items      []Item
		leastFlown time.Duration // at 5 m/s
	}{
		"out and home":     {[]Item{out}, 20 * time.Minute},
		"slowly":           {[]Item{flown(ChangeSpeed, 0, 0, 0, 1, 1), out}, 100 * time.Minute},
		"a hold":           {[]Item{flown(Waypoint, 3000, FrameHome, 30, 3600)}, 80 * time.Minute},
		"a loiter":         {[]Item{out, flown(LoiterTime, 0, FrameHome, 30, 3600)}, 80 * time.Minute},
		"turns":            {[]Item{out, flown(LoiterTurns, 0, FrameHome, 30, 30, 0, 100)}, 83 * time.Minute},
		"a delay":          {[]Item{flown(Delay, 0, 0, 0, 3600), out}, 80 * time.Minute},
		"a time of day":    {[]Item{flown(Delay, 0, 0, 0, -1, 12), out}, 24 * time.Hour},
		"one given with 0": {[]Item{flown(Delay, 0, 0, 0, 0, 12), out}, 24 * time.Hour},
		"a slow climb":     {[]Item{flown(ChangeSpeed, 0, 0, 0, 2, 0.01), out}, 120 * time.Minute},
		"laps":             {[]Item{out, back, flown(Jump, 0, 0, 0, 1, 4)}, 100 * time.Minute},
		"laps of laps":     {[]Item{out, back, flown(Jump, 0, 0, 0, 1, 2), flown(Jump, 0, 0, 0, 1, 2)}, 180 * time.Minute},
		"laps for ever":    {[]Item{out, back, flown(Jump, 0, 0, 0, 1, -1)}, 2 * time.Hour},
		"loiter for ever":  {[]Item{flown(LoiterUnlim, 3000, FrameHome, 30)}, 2 * time.Hour},
		"absurd":           {[]Item{flown(Waypoint, 3000, FrameHome, 1e300, math.Inf(1)), flown(Jump, 0, 0, 0, 1, 0), flown(Jump, 0, 0, 0, 1, 1e300)}, longestS * time.Second},
	} {
		if way, err := mission(c.items...).Route(Craft{}); err != nil || way.Duration < c.leastFlown || way.Duration > 2*c.leastFlown {
			t.Errorf("%s: %v, %v", name, way.Duration, err)
		}
	}
}

func TestAZoneBindsIfItHoldsAtAnyTimeOfTheFlight(t *testing.T) {
	const start = 1_800_000_000
	m, zone := mission(flown(Waypoint, 3000, FrameHome, 30)), strip(250, 300, geofence.Rules{Times: []geofence.Window{{Start: start, End: start + 60}}})
	for before, want := range map[int64]Standing{
		-61: {WhyNot: NotInForce}, 0: {}, 1200: {}, 3600: {WhyNot: NotInForce, Begins: time.Unix(start, 0).UTC()}, 7200: {WhyNot: NotInForce},
	} {
		found := judge(t, m, Conditions{When: time.Unix(start-before, 0)}, zone)
		if want.Rules = zone.Rules; found.Zones[0].Standing != want || (len(found.Conflicts) > 0) != (want.WhyNot == "") {
			t.Errorf("%d s before: %+v", before, found)
		}
	}
	if found := judge(t, m, Conditions{}, zone); len(found.Conflicts) == 0 || found.Zones[0].Doubt == "" {
		t.Errorf("at an unknown time: %+v", found)
	}
}
